//! The start of the process on glibc. It takes longer than a small design, so it does only what the command needs.
#![expect(unsafe_code, reason = "this module speaks to the linker and the C runtime")]

use std::ffi::c_int;
use std::mem::MaybeUninit;

// With the unwinder linked in, libgcc need not be loaded.
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle")]
unsafe extern "C" {}

/// Our dependencies name these functions. With all of them defined here, the system's libm need not be loaded.
macro_rules! supply {
    ($($name:ident($($argument:ident),+)),+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: f64),+) -> f64 {
            libm::$name($($argument),+)
        }
    )+};
}

supply!(
    atan(x),
    atan2(y, x),
    cos(x),
    exp(x),
    exp2(x),
    hypot(x, y),
    log(x),
    log10(x),
    log1p(x),
    log2(x),
    pow(x, y),
    sin(x),
    tan(x)
);

/// The compiler joins a sine and a cosine of one angle into this call.
#[unsafe(no_mangle)]
extern "C" fn sincos(x: f64, sine: &mut MaybeUninit<f64>, cosine: &mut MaybeUninit<f64>) {
    (*sine, *cosine) = (MaybeUninit::new(libm::sin(x)), MaybeUninit::new(libm::cos(x)));
}

/// Rust's own entry reads the process's memory map, only to tell a stack overflow from another crash.
/// This one keeps its other duties.
#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    // SAFETY: no other thread runs yet, and the one pointer is a C string.
    unsafe {
        // A closed pipe is then an error that can be reported.
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        // The first file to be opened would take the number of a closed stream, and get what is printed.
        for stream in 0..3 {
            if libc::fcntl(stream, libc::F_GETFD) < 0 && libc::open(c"/dev/null".as_ptr(), libc::O_RDWR) < 0 {
                libc::abort();
            }
        }
    }
    std::panic::catch_unwind(gainsmith::run_command_line).map_or(101, c_int::from)
}
