//! Marks a region from Rust. By itself the program projects a speedup; under `warpsight run` it
//! leaves the warps to the command, and the region can be a target like any other.
//!
//!     rustc -O regions.rs -L PREFIX/lib -C link-arg=-Wl,-rpath,PREFIX/lib
use std::ffi::{CStr, CString};
use std::os::raw::{c_char, c_int};
use std::time::Instant;

#[repr(C)]
struct Options {
    size: usize,
    cores: u32,
}

#[repr(C)]
#[derive(Default)]
struct Effects {
    size: usize,
    speedup: f64,
    fixed_ns: i64,
    probability: f64,
    limit: u32,
}

#[link(name = "warpsight")]
extern "C" {
    fn warp_error_text(error: c_int) -> *const c_char;
    fn warp_start(options: *const Options) -> c_int;
    fn warp_stop() -> c_int;
    fn warp_region(name: *const c_char) -> c_int;
    fn warp_begin(region: c_int);
    fn warp_end(region: c_int);
    fn warp_set(region: c_int, effects: *const Effects) -> c_int;
}

extern "C" {
    fn clock_gettime(clock: c_int, time: *mut [i64; 2]) -> c_int;
}

const THREAD_CPU_CLOCK: c_int = 3;
const THREADS: u32 = 4;

fn check(status: c_int) -> Result<c_int, String> {
    if status >= 0 {
        return Ok(status);
    }
    let text = unsafe { CStr::from_ptr(warp_error_text(status)) };
    Err(text.to_string_lossy().into_owned())
}

#[derive(Clone, Copy)]
struct Region(c_int);

/// Ends the region when it is dropped, in a panic too.
struct Entry(Region);

impl Region {
    fn new(name: &str) -> Result<Region, String> {
        let name = CString::new(name).map_err(|error| error.to_string())?;
        check(unsafe { warp_region(name.as_ptr()) }).map(Region)
    }

    fn enter(self) -> Entry {
        unsafe { warp_begin(self.0) };
        Entry(self)
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        unsafe { warp_end((self.0).0) };
    }
}

fn cpu_ns() -> i64 {
    let mut time = [0; 2];
    unsafe { clock_gettime(THREAD_CPU_CLOCK, &mut time) };
    time[0] * 1_000_000_000 + time[1]
}

/// Stands in for real work.
fn compute(ms: i64) {
    let end = cpu_ns() + ms * 1_000_000;
    while cpu_ns() < end {}
}

/// Returns milliseconds. Once the runtime has started, `Instant` tells the target's time.
fn run(hash: Region) -> f64 {
    let began = Instant::now();
    std::thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| {
                compute(10);
                let _entry = hash.enter();
                compute(40);
            });
        }
    });
    began.elapsed().as_secs_f64() * 1e3
}

fn project(hash: Region) -> Result<(), String> {
    let options = Options {
        size: std::mem::size_of::<Options>(),
        cores: THREADS,
    };
    let faster = Effects {
        size: std::mem::size_of::<Effects>(),
        speedup: 4.0,
        ..Effects::default()
    };
    check(unsafe { warp_start(&options) })?;
    check(unsafe { warp_set(hash.0, &faster) })?;
    println!("hash four times as fast: {:.1} ms", run(hash));
    check(unsafe { warp_stop() }).map(drop)
}

fn main() -> Result<(), String> {
    let hash = Region::new("hash")?;
    if std::env::var_os("WARPSIGHT_SESSION").is_none() {
        return project(hash);
    }
    println!("{:.1} ms", run(hash));
    Ok(())
}
