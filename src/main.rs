//! The `gainsmith` command.

// Exact arithmetic on large plants makes millions of small integers, and glibc's allocator is slow with those.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    gainsmith::run_command_line().into()
}
