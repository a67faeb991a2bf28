#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| sfe::fuzzing::expression(text));
