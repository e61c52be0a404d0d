//! Tells the linker each board's memory.

fn main() {
    println!("cargo::rerun-if-changed=memory");
    let here = env!("CARGO_MANIFEST_DIR");
    for board in ["nrf52840", "qemu", "template"] {
        println!("cargo::rustc-link-arg-bin={board}=-L{here}/memory/{board}");
    }
    println!("cargo::rustc-link-arg-bins=-Tlink.x");
}
