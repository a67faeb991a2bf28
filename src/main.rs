fn main() -> std::process::ExitCode {
    sfe::main()
}
