//! The `mipforge` command.

use std::env;

fn main() -> std::process::ExitCode {
    // Without a desktop, Mesa's layer for ordering GPUs has nothing to do but print errors into the log.
    if env::var_os("XDG_RUNTIME_DIR").is_none() && env::var_os("MESA_VK_DEVICE_SELECT").is_none() {
        // SAFETY: no other thread exists yet that could be reading the environment.
        #[allow(unsafe_code)]
        unsafe {
            env::set_var("NODEVICE_SELECT", "1");
        }
    }
    mipforge::cli::main()
}
