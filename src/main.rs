// Planning and the Kraus search make many small allocations, where the system's allocator takes a fifth of the time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// mimalloc keeps freed memory for a second by default, in which an ensemble frees that of many blocks.
#[allow(unsafe_code, reason = "the call is not thread safe, and no other thread exists yet")]
fn return_memory_sooner() {
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    const MILLISECONDS: std::ffi::c_long = 250;
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, MILLISECONDS) }
}

fn main() -> std::process::ExitCode {
    return_memory_sooner();
    sfe::main()
}
