//! Other processes on this machine.
#![allow(unsafe_code, reason = "each call gets handles that are open, and a structure of the size that it is told")]

use std::io;
use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle, RawHandle};
use std::process::Child;
use windows_sys::Win32::Foundation::WAIT_TIMEOUT;
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation, SetInformationJobObject,
};
use windows_sys::Win32::System::Threading::{OpenProcess, PROCESS_SYNCHRONIZE, WaitForSingleObject};

/// What a call has just returned, or why it failed.
unsafe fn owned(handle: RawHandle) -> io::Result<OwnedHandle> {
    unsafe { HandleOrNull::from_raw_handle(handle) }.try_into().map_err(|_| io::Error::last_os_error())
}

pub fn is_running(process: i32) -> bool {
    match unsafe { owned(OpenProcess(PROCESS_SYNCHRONIZE, 0, process as u32)) } {
        Ok(handle) => unsafe { WaitForSingleObject(handle.as_raw_handle(), 0) == WAIT_TIMEOUT },
        // It is another user's.
        Err(error) => error.kind() == io::ErrorKind::PermissionDenied,
    }
}

/// A process with all that it starts. They end when this is dropped, or when its owner dies.
pub(super) struct Job(#[expect(dead_code, reason = "it acts by being closed")] OwnedHandle);

impl Job {
    pub(super) fn of(child: &Child) -> Option<Self> {
        let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
        let (kind, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
        unsafe {
            let job = owned(CreateJobObjectW(std::ptr::null(), std::ptr::null())).ok()?;
            let is_set = SetInformationJobObject(job.as_raw_handle(), kind, (&raw const limits).cast(), size) != 0;
            (is_set && AssignProcessToJobObject(job.as_raw_handle(), child.as_raw_handle()) != 0).then_some(Self(job))
        }
    }
}
