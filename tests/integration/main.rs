//! The library through its public interface. The service's tests are in `tests/e2e`.

mod blocks;
mod dds_files;
mod generated_docs;
mod image_files;
mod layering;
mod options;
mod shapes;
mod support;
