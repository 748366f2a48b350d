//! The `gainsmith` command.

fn main() -> std::process::ExitCode {
    gainsmith::run_command_line().into()
}
