//! Tells the linker each board's memory.

fn main() {
    println!("cargo::rerun-if-changed=memory");
    let here = env!("CARGO_MANIFEST_DIR");
    for board in ["nrf52840", "qemu", "template"] {
        println!("cargo::rustc-link-arg-bin={board}=-L{here}/memory/{board}");
    }
    println!("cargo::rustc-link-arg-bins=-Tlink.x");
    // Generic functions often come out alike.
    println!("cargo::rustc-link-arg-bins=--icf=all");
    // Repeated instructions are shared in the synopses too. LLVM cannot do that for a Cortex-M0.
    println!("cargo::rustc-link-arg-bin=nrf52840=-mllvm=-enable-machine-outliner=always");
}
