use crate::engine::store::RECORD;
use crate::engine::{Estimate, Resolved, Work};
use crate::pipeline::{Attachment, Either, Named, Reference, Spanned};
use crate::stages::{Resolver, Stage};
use crate::support::error::{OnPath, Problem, Result, bail, problem};
use crate::support::platform::{self, interrupt};
use crate::table::Schema;
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

/// Runs a program, with no shell, in a scratch folder that holds its inputs and files, and caches its outputs. The key
/// covers the arguments, the inputs and the contents of `files`; it does not cover the program or its packages.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct CommandStage {
    /// The program and its arguments.
    run: Vec<Spanned>,
    /// A list of `stage` or `stage/table`, which appear as `stage/table.parquet` with all sweep points. Or a map from
    /// file names of your own to `stage/table`.
    inputs: Option<Either<Vec<Reference>, Named<Reference>>>,
    /// Scripts and data, relative to the pipeline. Each is copied in under that path, or under its last name if the
    /// path leaves the pipeline's folder.
    #[serde(default)]
    files: Vec<Spanned>,
    /// The files that the program must write.
    outputs: Vec<Spanned>,
}

enum Placed {
    Table(&'static Schema),
    /// A result of the input that is not a table.
    Output(String),
    File(Arc<Attachment>),
}

impl Stage for CommandStage {
    type Output = ();

    const KIND: &'static str = "command";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[];
    const GATHERS: bool = true;

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let arguments: Vec<String> = self.run.iter().map(|word| word.text.clone()).collect();
        if arguments.first().is_none_or(String::is_empty) || arguments.iter().any(|argument| argument.contains('\0')) {
            return Err(
                problem!("`run` names no program"; "write a list, as in [python3, plot.py]").at(r.place_of("run"))
            );
        } else if arguments.len() == 1 && arguments[0].contains(' ') && !arguments[0].starts_with(['/', '.']) {
            return Err(
                problem!("`run` is a list of arguments, and no shell splits it"; "write it as [python3, plot.py]")
                    .at(r.place_of("run")),
            );
        }
        r.record("run", serde_json::json!(arguments).to_string());

        let mut placed = BTreeMap::new();
        let inputs: Vec<(Option<&Spanned>, Reference)> = match &self.inputs {
            None => Vec::new(),
            Some(Either::Plain(list)) => list.iter().map(|input| (None, *input)).collect(),
            Some(Either::Map(named)) => named.0.iter().map(|(name, input)| (Some(name), *input)).collect(),
        };
        inputs.into_iter().try_for_each(|(name, input)| place_input(r, name, input, &mut placed))?;
        for word in &self.files {
            let last = || Path::new(&word.text).file_name().map(|name| name.to_string_lossy().into_owned());
            let name = inside(word).or_else(|problem| last().ok_or(problem))?;
            let file = r.attachment(&format!("files.{name}"), &word.text).map_err(|problem| problem.at(word.span))?;
            place(&mut placed, name, Placed::File(file)).map_err(|problem| problem.at(word.span))?;
        }

        let mut outputs = Vec::new();
        for word in &self.outputs {
            let name = inside(word)?;
            if name == RECORD || placed.contains_key(&name) || outputs.contains(&name) {
                return Err(problem!("the name `{name}` is already taken"; "give the output another").at(word.span));
            }
            outputs.push(name);
        }
        if outputs.is_empty() {
            return Err(
                problem!("`outputs` is empty, so nothing would be kept"; "list the files that the program writes")
                    .at(r.place_of("outputs")),
            );
        }
        outputs.sort();
        r.record("outputs", serde_json::json!(outputs).to_string());
        let files = outputs.clone();
        let task = move |work: &mut Work| run(work, &arguments, &placed, &outputs);
        Ok(((), Resolved { files, may_vary: true, ..Resolved::new(&[], Estimate::work(1.0, 0.0), task) }))
    }
}

/// A path that stays within the folder it is relative to, in its plainest spelling, which is the same on any system.
fn inside(word: &Spanned) -> Result<String> {
    let parts: Vec<Component> = Path::new(&word.text).components().filter(|part| *part != Component::CurDir).collect();
    if parts.is_empty()
        || word.text.contains(char::is_control)
        || parts.iter().any(|part| !matches!(part, Component::Normal(_)))
    {
        return Err(problem!("`{}` does not name a file inside the stage's folder", word.text;
                            "use a relative path without `..`")
        .at(word.span));
    }
    Ok(parts.iter().map(|part| part.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/"))
}

fn place(placed: &mut BTreeMap<String, Placed>, name: String, what: Placed) -> Result<()> {
    match placed.insert(name.clone(), what) {
        Some(_) => bail!("two inputs or files would both be `{name}`"; "list each once, under its own name"),
        None => Ok(()),
    }
}

fn place_input(
    r: &mut Resolver,
    name: Option<&Spanned>,
    reference: Reference,
    placed: &mut BTreeMap<String, Placed>,
) -> Result<()> {
    let input = r.inspect(reference);
    let files = &input.nodes[0].resolved.files;
    let outputs = input.tables.iter().map(|table| table.file()).chain(files.iter().cloned());
    let is_wanted =
        |file: &String| input.part.is_none_or(|part| file == part || file.strip_suffix(".parquet") == Some(part));
    let wanted: Vec<String> = outputs.filter(is_wanted).collect();
    if wanted.is_empty() {
        let known = input.tables.iter().map(|table| table.name).chain(files.iter().map(String::as_str));
        return Err(Problem::unknown("table", input.part.unwrap_or(input.name), known).at(input.span));
    }
    let is_one = input.part.is_some() || (wanted.len() == 1 && name.is_some_and(|name| name.text.contains('.')));
    for file in wanted {
        let path = match name.map(inside).transpose()? {
            Some(name) if is_one && (name.contains('.') || !file.ends_with(".parquet")) => name,
            Some(name) if is_one => format!("{name}.parquet"),
            folder => format!("{}/{file}", folder.as_deref().unwrap_or(input.name)),
        };
        r.take_all(&path, reference);
        r.record(&format!("inputs.{path}"), &file);
        let table = input.tables.iter().find(|table| table.file() == file);
        place(placed, path, table.map_or(Placed::Output(file), |table| Placed::Table(table)))
            .map_err(|problem| problem.at(input.span))?;
    }
    Ok(())
}

fn with_folder(path: PathBuf) -> Result<PathBuf> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all).on("create", &path).map(|()| path)
}

fn run(work: &Work, arguments: &[String], placed: &BTreeMap<String, Placed>, outputs: &[String]) -> Result<()> {
    let scratch = work.session.store.scratch()?;
    let folder = scratch.path().join("work");
    for (name, what) in placed {
        let path = with_folder(folder.join(name))?;
        match what {
            Placed::Table(table) => work.session.export(&work.nodes(name).iter().collect::<Vec<_>>(), table, &path)?,
            Placed::Output(file) => work.session.copy(work.nodes(name).first(), file, &path)?,
            Placed::File(file) => {
                std::fs::write(&path, &file.bytes).on("write", &path)?;
                platform::set_executable(&path, file.executable).on("write", &path)?;
            }
        }
    }
    outputs.iter().try_for_each(|name| with_folder(folder.join(name)).map(drop))?;

    let log_path = scratch.path().join("log");
    let log = std::fs::File::create(&log_path).on("write", &log_path)?;
    let name = &arguments[0];
    let program = if name.contains(std::path::is_separator) { folder.join(name) } else { name.into() };
    let mut command = std::process::Command::new(program);
    command.args(&arguments[1..]).current_dir(&folder).stdin(Stdio::null());
    command.stdout(log.try_clone().on("write", &log_path)?).stderr(log);
    let status = run_to_end(&mut command).map_err(
        |error| problem!("cannot start `{name}`: {error}"; "install it, give its full path, or list it under `files`"),
    )?;
    let said = || crate::support::text::last_lines(&log_path);
    if !status.success() {
        bail!("`{name}` failed ({status}){}", said(); "correct the program or its arguments; nothing was cached");
    }
    for output in outputs {
        let made = folder.join(output);
        if !made.is_file() {
            bail!("`{name}` did not write its output `{output}`{}", said();
                  "write it in the working folder, or remove it from `outputs`");
        }
        // Copied, so that a link or a process left running cannot change the entry later.
        std::fs::copy(&made, with_folder(work.path(output))?).on("copy", &made)?;
    }
    Ok(())
}

/// A script that was just written is busy for as long as another thread's new child holds it open.
fn run_to_end(command: &mut std::process::Command) -> std::io::Result<std::process::ExitStatus> {
    for _ in 0..5 {
        match interrupt::supervise(command) {
            Err(error) if error.kind() == std::io::ErrorKind::ExecutableFileBusy => {
                std::thread::sleep(std::time::Duration::from_millis(50));
            }
            outcome => return outcome,
        }
    }
    interrupt::supervise(command)
}
