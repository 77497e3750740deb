mod shop {
    #[inline(always)]
    fn stop() {
        unsafe { std::arch::asm!("int3", "nop") } /* stop */
    }

    #[inline(never)]
    pub fn weigh<T: Copy>(item: T) -> T {
        stop();
        item
    }
}

static mut SINK: usize = 0;

fn main() {
    let count = std::env::args().count();
    (0..count).for_each(|i| unsafe {
        std::ptr::write_volatile(std::ptr::addr_of_mut!(SINK), shop::weigh(i))
    });
}
