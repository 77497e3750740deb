//! Nearly all of the time goes to one method in a module, on a thread of Rust's own.

mod engine {
    pub struct Solver(pub u64);

    impl Solver {
        #[inline(never)]
        pub fn relax(&mut self) {
            let mut left = 150_000_000u64;
            while left > 0 {
                unsafe { std::arch::asm!("imul {0}, {0}", inout(reg) self.0) };
                left -= 1;
            }
        }
    }
}

fn main() {
    let worker = std::thread::spawn(|| engine::Solver(3).relax());
    worker.join().unwrap();
}
