//! A `drive` that is `from` a target stands for the four stages from `decompose` to `drive`.

use crate::pipeline::{Declared, Spanned, Yaml};
use crate::support::error::{Result, problem};
use schemars::{JsonSchema, Schema, SchemaGenerator};

/// The maps that a drive hands to the stages of those kinds.
const MAPS: [&str; 2] = ["modulate", "gauge"];

/// The stages that a drive stands for. Those that it adds are called `NAME.decompose`, `NAME.modulate` and `NAME.gauge`.
pub fn expand(drive: &Declared, all: &[Declared]) -> Result<Vec<Declared>> {
    let (maps, mut own): (Vec<_>, Vec<_>) =
        drive.fields.pairs()?.iter().cloned().partition(|(key, _)| MAPS.contains(&key.text.as_str()));
    let is_target =
        |from: &Spanned| all.iter().any(|stage| stage.name.text == from.text && stage.kind.text == "target");
    let carrier = own.iter().find(|(key, _)| key.text == "carrier").cloned();
    let from =
        own.iter_mut().find(|(key, from)| key.text == "from" && from.spanned().is_ok_and(|from| is_target(&from)));
    let mut stages = Vec::new();
    if let Some((key, from)) = from {
        for kind in ["decompose"].into_iter().chain(MAPS) {
            let map = maps.iter().find(|(key, _)| key.text == kind);
            let span = map.map_or(from.span, |(key, _)| key.span);
            let mut fields = map.map_or(Ok(&[][..]), |(_, map)| map.pairs())?.to_vec();
            if let Some((key, _)) = fields.iter().find(|(key, _)| key.text == "from") {
                return Err(
                    problem!("`{kind}` takes its input from the drive's own `from`"; "leave this one out").at(key.span)
                );
            }
            // An optimal design is corrected for the drive's carrier.
            let field = |name: &str| fields.iter().find(|(key, _)| key.text == name).map(|(_, value)| value);
            let is_fourier =
                |method: &Yaml| method.is_null() || method.spanned().is_ok_and(|word| word.text == "fourier");
            if kind == "modulate" && !field("method").is_none_or(is_fourier) && field("carrier").is_none() {
                fields.extend(carrier.clone());
            }
            let name = Spanned { text: format!("{}.{kind}", drive.name.text), span };
            if let Some(twin) = all.iter().find(|stage| stage.name.text.to_lowercase() == name.text.to_lowercase()) {
                let problem = problem!("this drive makes a stage `{}`, and another stage has that name", name.text; "rename that one");
                return Err(problem.at(twin.name.span));
            }
            fields.push((key.clone(), std::mem::replace(from, Yaml::word(&name))));
            stages.push(Declared {
                name,
                kind: Spanned { text: kind.to_owned(), span },
                fields: Yaml::map(fields, span),
            });
        }
    } else if let Some((key, _)) = maps.iter().find(|(_, map)| !map.is_null()) {
        let problem = problem!("`{}` applies only to a drive that is `from` a target", key.text;
                               "name a `target` stage in `from`, or put these fields into the stage of that kind");
        return Err(problem.at(key.span));
    }
    stages.push(Declared { fields: Yaml::map(own, drive.fields.span), ..drive.clone() });
    Ok(stages)
}

/// The fields of a kind, less its input.
pub fn fields_of<S: JsonSchema>(generator: &mut SchemaGenerator) -> Schema {
    let mut properties = S::json_schema(generator).get("properties").cloned().unwrap_or_default();
    properties.as_object_mut().into_iter().for_each(|properties| _ = properties.remove("from"));
    schemars::json_schema!({"type": ["object", "null"], "properties": properties, "$comment": "as in that kind"})
}
