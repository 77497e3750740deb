//! The workload on Rust's scoped threads, Barrier, Mutex and channels.

use std::ffi::CString;
use std::os::raw::{c_char, c_int, c_uint};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{mpsc, Barrier, Mutex};
use std::{env, process, thread};

// As in workload.h.
const STATIC: c_uint = 0;
const DYNAMIC: c_uint = 1;

#[repr(C)]
struct Workload {
    threads: c_uint,
    phases: c_uint,
    tasks: c_uint,
}

extern "C" {
    fn workload_start(argc: c_int, argv: *const *const c_char) -> Workload;
    fn workload_sharing_of(phase: c_uint) -> c_uint;
    fn workload_task(task: c_uint) -> u64;
    fn workload_merge(result: u64);
    fn workload_end_phase();
    fn workload_finish() -> c_int;
}

struct Pool {
    size: Workload,
    barrier: Barrier,
    merging: Mutex<()>,
    next_task: AtomicU32,
    /// Each thread gets one `None` when the phase has no more tasks.
    spawned: Mutex<mpsc::Receiver<Option<u32>>>,
}

impl Pool {
    fn take_task(&self, sharing: c_uint, thread: u32, taken: u32) -> Option<u32> {
        let task = match sharing {
            STATIC => thread + taken * self.size.threads,
            DYNAMIC => self.next_task.fetch_add(1, Ordering::Relaxed),
            _ => self.spawned.lock().unwrap().recv().unwrap()?,
        };
        (task < self.size.tasks).then_some(task)
    }

    fn serve(&self, thread: u32) {
        for phase in 0..self.size.phases {
            let sharing = unsafe { workload_sharing_of(phase) };
            self.barrier.wait();
            for task in (0..).map_while(|taken| self.take_task(sharing, thread, taken)) {
                let result = unsafe { workload_task(task) };
                let _held = self.merging.lock().unwrap();
                unsafe { workload_merge(result) };
            }
            self.barrier.wait();
        }
    }

    fn lead(&self, spawner: mpsc::Sender<Option<u32>>) {
        for phase in 0..self.size.phases {
            self.next_task.store(0, Ordering::Relaxed);
            self.barrier.wait();
            if !matches!(unsafe { workload_sharing_of(phase) }, STATIC | DYNAMIC) {
                (0..self.size.tasks).for_each(|task| spawner.send(Some(task)).unwrap());
                (0..self.size.threads).for_each(|_| spawner.send(None).unwrap());
            }
            self.barrier.wait();
            unsafe { workload_end_phase() };
        }
    }
}

fn main() {
    let words: Vec<_> = env::args().map(|w| CString::new(w).unwrap()).collect();
    let argv: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
    let size = unsafe { workload_start(argv.len() as c_int, argv.as_ptr()) };
    let (spawner, spawned) = mpsc::channel();
    let pool = &Pool {
        barrier: Barrier::new(size.threads as usize + 1),
        merging: Mutex::new(()),
        next_task: AtomicU32::new(0),
        spawned: Mutex::new(spawned),
        size,
    };
    thread::scope(|scope| {
        for thread in 0..pool.size.threads {
            scope.spawn(move || pool.serve(thread));
        }
        pool.lead(spawner);
    });
    process::exit(unsafe { workload_finish() });
}
