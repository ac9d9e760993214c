//! Runs saturated flows through the pure radio model, for `bench/run`, and prints the Mbit/s of each as JSON.
//!
//! The scenario comes on standard input, without its version. The arguments are the seconds to run, and then each
//! flow's path, such as `a,b,c`.

#[path = "../tests/spectrum/lab.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod lab;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let (seconds, flows) = arguments.split_first().ok_or("give the seconds and the flows")?;
    let paths = Vec::from_iter(flows.iter().map(|flow| flow.split(',').collect()));
    let mut lab = lab::Lab::new(&std::io::read_to_string(std::io::stdin())?);
    // Queues fill, and contention windows reach their usual sizes.
    lab.saturate(&paths, 2 * lab::SECOND);
    println!("{:?}", lab.saturate(&paths, seconds.parse::<u64>()? * lab::SECOND));
    Ok(())
}
