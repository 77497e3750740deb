/* Rust's locks, condition variables and channels, which are built on futexes.
 *
 * hazard: other-runtimes
 * build: rustc => PATH=/usr/bin:$PATH rustc --edition=2021 -Cstrip=debuginfo $INPUT
 * matrix: small
 * warps: fn:take_turns=3x
 * expect: threads == 4
 */
use std::sync::{mpsc, Condvar, Mutex};
use std::time::{Duration, Instant};

const THREADS: usize = 3;
const LEGS: usize = 30;

#[no_mangle]
#[inline(never)]
fn take_turns(id: usize, turn: &Mutex<usize>, changed: &Condvar, legs: mpsc::SyncSender<usize>) {
    for leg in (id..LEGS).step_by(THREADS) {
        let mut held = changed
            .wait_while(turn.lock().unwrap(), |turn| *turn != leg)
            .unwrap();
        legs.send(leg).unwrap();
        *held += 1;
        changed.notify_all();
    }
}

fn main() {
    let (turn, changed) = (&Mutex::new(0), &Condvar::new());
    let (sender, receiver) = mpsc::sync_channel(1);
    std::thread::scope(|scope| {
        for id in 0..THREADS {
            let legs = sender.clone();
            scope.spawn(move || take_turns(id, turn, changed, legs));
        }
        assert!(receiver.iter().take(LEGS).eq(0..LEGS));
    });
    let (start, limit) = (Instant::now(), Duration::from_millis(3));
    assert!(receiver.recv_timeout(limit).is_err());
    assert!(start.elapsed() >= limit);
}
