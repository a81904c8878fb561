//! The command line. Not part of the library's API.

mod bench;
mod convert;
mod flags;
mod logging;
mod machine;
mod progress;
#[cfg(test)]
mod reference;
mod serve;
mod tools;
mod units;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::{Error, ErrorCode, Result};

/// Turns textures into DDS mip chains that a Direct3D feature level can use.
#[derive(Parser)]
#[command(
    name = "mipforge",
    version,
    max_term_width = 110,
    after_help = "Exit status: 0 done, 1 some input failed, 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve HTTP and gRPC on one port, with workers
    Serve(Box<serve::Serve>),
    /// Convert files, folders and s3:// prefixes
    Convert(convert::Convert),
    /// Show what a file holds, and the verdict for a feature level
    Inspect(tools::Inspect),
    /// Draw one level of a file, or its whole chain, as a PNG
    Preview(tools::Preview),
    /// Show which formats and sizes each feature level takes
    Formats(tools::Formats),
    /// Show the GPU adapters found, and which would be used
    Devices,
    /// Measure each back end on this machine
    Bench(bench::Bench),
    /// Take jobs from a shared queue
    Worker(Box<serve::Worker>),
    /// Print a signed asset URL
    Sign(tools::Sign),
    /// Exit with 0 if a server on this machine is ready, for container health checks
    Health(tools::Health),
    /// Print completions for a shell
    Completions {
        /// The shell to print them for
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse_from(flags::join_switch_values(std::env::args_os())).command {
        Command::Serve(serve) => serve.run(),
        Command::Convert(convert) => convert.run(),
        Command::Inspect(inspect) => inspect.run(),
        Command::Preview(preview) => preview.run(),
        Command::Formats(formats) => formats.run(),
        Command::Devices => tools::devices(),
        Command::Bench(bench) => bench.run(),
        Command::Worker(worker) => worker.run(),
        Command::Sign(sign) => sign.run(),
        Command::Health(health) => health.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "mipforge", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    };
    outcome.unwrap_or_else(|error| {
        say(&format!("error: {error}"));
        ExitCode::from(match error.code {
            ErrorCode::InvalidOption => 2,
            _ if error.rule.as_deref() == Some(flags::HARDWARE_RULE) => 3,
            _ => 1,
        })
    })
}

/// To standard output. A closed pipe, as under `head`, is no failure.
fn print(text: &str) -> Result<ExitCode> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(io_failure("standard output cannot be written", &error))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// One line to standard error. File names stay text: they cannot break the line or drive the terminal.
fn say(line: &str) {
    let escaped: String = line
        .chars()
        .flat_map(|letter| if letter.is_control() { letter.escape_default().collect() } else { vec![letter] })
        .collect();
    let _nowhere_to_report_it = std::io::stderr().write_all((escaped + "\n").as_bytes());
}

fn io_failure(what: &str, error: &std::io::Error) -> Error {
    ErrorCode::Unavailable.because(crate::storage::describe_io(what, error))
}

fn runtime() -> Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .build()
        .map_err(|error| io_failure("threads cannot be started", &error))
}
