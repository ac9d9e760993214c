//! The per-packet log, and the counters of the queue.

use ferrocore_fabric::{Pipe, QueueCounters};

use crate::{MS, capacity::playing, frame, impairment};

fn lines(pipe: &mut Pipe<Vec<u8>>, now: u64) -> Vec<String> {
    let line = |event: ferrocore_fabric::PacketEvent| {
        let [time, waited] = [event.time, event.waited].map(|nanos| nanos as f64 / MS as f64);
        format!("{time} {} {} {waited}", event.kind.name(), event.bytes)
    };
    pipe.take_log(now).into_iter().map(line).collect()
}

#[test]
fn the_log_has_every_event_in_order_of_time() {
    let mut pipe = playing(&[2, 5], "queue: 2, delay: 1s");
    assert!(lines(&mut pipe, 0).is_empty());
    (0..3).for_each(|number| pipe.push(frame(number, 1014), MS));
    let expected = [
        "1 arrival 1000 0",
        "1 arrival 1000 0",
        "1 arrival 1000 0",
        "1 drop_queue 1000 0",
        "2 capacity 1500 0",
        "2 departure 1000 1",
        "5 capacity 1500 0",
        "5 departure 1000 4",
        "7 capacity 1500 0",
    ];
    assert_eq!(lines(&mut pipe, 7 * MS), expected);
    assert_eq!(lines(&mut pipe, 11 * MS), ["10 capacity 1500 0"]);
}

#[test]
fn the_capacity_of_a_rate_adds_up_exactly() {
    let mut pipe = Pipe::<Vec<u8>>::new(impairment("rate: 12345kbit"), 0, 0);
    pipe.take_log(0);
    let log = [333 * MS + 1, 1000 * MS].map(|now| pipe.take_log(now)).concat();
    assert_eq!(log.iter().map(|event| u64::from(event.bytes)).sum::<u64>(), 12_345_000 / 8);
}

#[test]
fn sojourn_times_run_from_arrival_to_the_start_of_sending() {
    let mut pipe = Pipe::new(impairment("rate: 8Mbit, delay: 1s"), 0, 0);
    (0..5).for_each(|number| pipe.push(frame(number, 1000), 0));
    assert_eq!(pipe.occupancy(2 * MS + 1), (2, 5));
    let expected = QueueCounters {
        waiting_bytes: 2000,
        marked: 0,
        dequeued: 3,
        total_sojourn: 3 * MS,
        worst_sojourn: 2 * MS,
    };
    assert_eq!(pipe.queue_counters(), expected);
}
