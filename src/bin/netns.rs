//! The `netns` program.

fn main() -> std::process::ExitCode {
    vnoded::netns::main()
}
