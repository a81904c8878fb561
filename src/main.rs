//! The `mipforge` command.

fn main() -> std::process::ExitCode {
    mipforge::cli::main()
}
