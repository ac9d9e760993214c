//! Links the unwinder into the two programs that start most often.
//!
//! Loading it as libgcc_s would cost each node 16 kB, and each `vcmd` a twentieth of its time.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|env| env == "gnu") {
        for program in ["vnoded", "vcmd"] {
            println!(
                "cargo::rustc-link-arg-bin={program}=-Wl,--push-state,--whole-archive,-lgcc_eh,--pop-state"
            );
        }
    }
}
