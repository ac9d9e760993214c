//! Makes the messages of CORE's gRPC API from proto/. protox stands in for protoc.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    // They are embedded.
    println!("cargo::rerun-if-changed=../examples");
    let files = protox::compile(["core.proto"], ["proto"])?;
    Ok(prost_build::Config::new().btree_map(["."]).include_file("grpc.rs").compile_fds(files)?)
}
