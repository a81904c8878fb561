//! The library through its public interface. The service's tests are in `tests/e2e`.

mod blocks;
mod dds_files;
mod encoders;
mod generated_docs;
mod hostile;
mod image_files;
mod layering;
mod options;
mod shapes;
mod support;
