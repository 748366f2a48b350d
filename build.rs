//! Has the linker put the code that every design runs in one place. Spread over the whole program,
//! it takes longer to page in than a small design takes to solve.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};

/// Written by `benches/hot_code.py`. A name that has gone stale does no harm.
const SCRIPT: &str = "hot-code.ld";

fn main() {
    println!("cargo::rerun-if-changed={SCRIPT}");
    let is = |name: &str, value: &str| env::var(name).is_ok_and(|own| own == value);
    let option = format!("-T{}/{SCRIPT}", env::var("CARGO_MANIFEST_DIR").unwrap_or_default());
    if is("PROFILE", "release") && is("CARGO_CFG_TARGET_OS", "linux") && linker_takes(&option) == Some(true) {
        println!("cargo::rustc-link-arg-bins={option}");
    }
}

/// Links an empty program, since some linkers cannot add a script to their own layout.
fn linker_takes(option: &str) -> Option<bool> {
    let (folder, flags) = (env::var_os("OUT_DIR")?, env::var("CARGO_ENCODED_RUSTFLAGS").ok()?);
    let source = Path::new(&folder).join("empty.rs");
    std::fs::write(&source, "fn main() {}").ok()?;
    let status = Command::new(env::var_os("RUSTC")?)
        .args(["--target", &env::var("TARGET").ok()?, &format!("-Clink-arg={option}")])
        .args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")))
        .args(flags.split('\x1f').filter(|flag| !flag.is_empty()))
        .arg("--out-dir")
        .args([Path::new(&folder), &source])
        .stderr(Stdio::null())
        .status();
    Some(status.ok()?.success())
}
