#![no_main]

// The fuzzer's own hook would abort on a panic that sfe contains and reports as a damaged file.
libfuzzer_sys::fuzz_target!(init: sfe::fuzzing::ignore_contained_panics(), |bytes: &[u8]| sfe::fuzzing::matrix(bytes));
