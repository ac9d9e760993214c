//! Rebuilds the crate when a built-in service changes, since their files are embedded.

fn main() {
    println!("cargo::rerun-if-changed=builtin");
    println!("cargo::rerun-if-changed=shared");
}
