//! Has the linker put the code that every design runs in one place. Spread over the whole program,
//! it takes longer to page in than a small design takes to solve.

use std::process::{Command, Stdio};
use std::{env, fs};

/// Written by `benches/hot_code.py`. A name that has gone stale does no harm.
const SCRIPT: &str = "hot-code.ld";

fn main() {
    println!("cargo::rerun-if-changed={SCRIPT}");
    let is = |name: &str, value: &str| env::var(name).is_ok_and(|own| own == value);
    let is_wanted = is("PROFILE", "release") && is("CARGO_CFG_TARGET_OS", "linux");
    if let Some(option) = is_wanted.then(linker_option).flatten() {
        println!("cargo::rustc-link-arg-bins={option}");
    }
}

/// Tries the option on an empty program first, since some linkers cannot add a script to their own layout.
fn linker_option() -> Option<String> {
    // Cargo keeps a path in this folder valid when the project is moved.
    let (folder, flags) = (env::var("OUT_DIR").ok()?, env::var("CARGO_ENCODED_RUSTFLAGS").ok()?);
    let (script, source) = (format!("{folder}/{SCRIPT}"), format!("{folder}/empty.rs"));
    fs::write(&script, fs::read(SCRIPT).ok()?).and_then(|()| fs::write(&source, "fn main() {}")).ok()?;
    let status = Command::new(env::var_os("RUSTC")?)
        .args(["--target", &env::var("TARGET").ok()?, "--out-dir", &folder, &source])
        .arg(format!("-Clink-arg=-T{script}"))
        .args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")))
        .args(flags.split('\x1f').filter(|flag| !flag.is_empty()))
        .stderr(Stdio::null())
        .status();
    status.ok()?.success().then(|| format!("-T{script}"))
}
