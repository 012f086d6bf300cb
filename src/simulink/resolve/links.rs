//! Links to libraries, and references to subsystem files and models.

use std::borrow::Cow;
use std::rc::Rc;

use super::resolver::{Place, Resolver};
use crate::simulink::diagram::Parameters;
use crate::simulink::matlab::{Value, Variables};
use crate::simulink::project::linked_file;
use crate::simulink::read::saved::{SavedBlock, SavedModel, plain_name, split_path};
use crate::simulink::refusal::Refusal;
use crate::syntax::Span;

/// Links that each lead to the next.
const CHAIN: usize = 32;
/// How the names of MathWorks' libraries start, for files that do not name a link's product.
const MATHWORKS: [&str; 9] = [
    "simulink",
    "sldvlib",
    "slpidlib",
    "sflib",
    "eml_lib",
    "aerolib",
    "dsp",
    "hdlsllib",
    "fixpt_lib",
];
/// They say where a link leads.
const OF_THE_LINK: [&str; 4] = [
    "SourceBlock",
    "SourceProductBaseCode",
    "LibrarySourceBlock",
    "ReferencedSubsystem",
];

/// Sets parameters of a block or of its mask, and says whether any of the mask's has changed.
pub fn set<'a>(block: &mut SavedBlock, values: impl Iterator<Item = (&'a str, &'a str)>) -> bool {
    let mut changed = false;
    for (name, text) in values {
        let mut of_mask = block.mask.iter_mut().flat_map(|it| &mut it.parameters);
        match of_mask.find(|it| it.name == name) {
            Some(parameter) => {
                changed |= std::mem::replace(&mut parameter.text, text.to_owned()) != text
            }
            None => block.parameters.set(name, text),
        }
    }
    changed
}

/// The block at a path beneath another, to be changed in this copy alone.
pub fn beneath<'a>(block: &'a mut SavedBlock, path: &[String]) -> Option<&'a mut SavedBlock> {
    path.iter().try_fold(block, |block, name| {
        let system = Rc::make_mut(block.system.as_mut()?);
        system.blocks.get_mut(*system.positions.get(name)?)
    })
}

impl<'a> Resolver<'a> {
    fn file(&self, name: &str, origin: Span) -> Result<(&'a str, &'a SavedModel), Refusal> {
        match self.project.models.get_key_value(name) {
            Some((name, Some(Ok(model)))) => Ok((name, model)),
            Some((_, Some(Err(cause)))) => Err(Refusal::invalid(
                origin,
                &cause.message,
                "mend that file, or name the folder of another with `--path`",
            )
            .with_code(cause.code)),
            _ => Err(Refusal::unsupported(
                origin,
                format!(
                    "it links to `{name}`, but there is no `{name}.slx` or `{name}.mdl` on the path"
                ),
                "name the file's folder with `--path`",
            )),
        }
    }

    /// Also says whether the mask's values are those with which its contents were saved.
    pub fn follow_links<'b>(
        &self,
        saved: &'b SavedBlock,
        place: &Place<'a>,
        origin: Span,
    ) -> Result<(Cow<'b, SavedBlock>, Place<'a>, bool), Refusal> {
        let (mut block, mut place, mut is_as_saved) = (Cow::Borrowed(saved), place.clone(), true);
        for _ in 0..CHAIN {
            let Some(name) = linked_file(&block).filter(|_| block.kind != "ModelReference") else {
                return Ok((block, place, is_as_saved));
            };
            let source = plain_name(block.get("SourceBlock"));
            let own = block
                .parameters
                .iter()
                .filter(|it| !OF_THE_LINK.contains(&it.0));
            let is_mathworks = !block.get("SourceProductBaseCode").is_empty()
                || MATHWORKS.iter().any(|it| name.starts_with(it));
            if is_mathworks && !matches!(self.project.models.get(&name), Some(Some(_))) {
                let parameters =
                    Parameters(own.map(|it| (it.0.to_owned(), it.1.to_owned())).collect());
                if !block.changes.is_empty() {
                    let message = format!("this link changes the blocks within `{source}`");
                    return Err(Refusal::unsupported(
                        origin,
                        message,
                        "break the link, so that the model holds them",
                    ));
                }
                let opaque = SavedBlock {
                    kind: source,
                    parameters,
                    system: None,
                    ..block.into_owned()
                };
                return Ok((Cow::Owned(opaque), place, true));
            }
            let (file, library) =
                self.file(if name == "$bdroot" { place.file } else { &name }, origin)?;
            let path = split_path(&source);
            let found = path[1..]
                .iter()
                .try_fold(&library.top, |block, name| block.child(name));
            let missing = |path: &str| {
                let message = format!("`{file}` has no block `{path}`");
                Refusal::invalid(
                    origin,
                    message,
                    "name the folder of the right version with `--path`",
                )
            };
            let mut copy = found.ok_or_else(|| missing(&path[1..].join("/")))?.clone();
            is_as_saved &= !set(&mut copy, own);
            // A mask that may change its own contents has them saved with each link.
            if block
                .system
                .as_ref()
                .is_some_and(|it| !it.blocks.is_empty())
                && block.kind == "Reference"
            {
                (copy.system, is_as_saved) = (block.system.clone(), true);
            }
            if copy.kind == "Reference" {
                copy.changes.extend(block.changes.iter().cloned());
            } else {
                for (path, values) in &block.changes {
                    set(
                        beneath(&mut copy, &split_path(path)).ok_or_else(|| missing(path))?,
                        values.iter(),
                    );
                }
            }
            (block, place.file) = (Cow::Owned(copy), file);
        }
        Err(Refusal::limit(
            origin,
            "its links lead to one another",
            CHAIN,
        ))
    }

    /// A `Model` block becomes an atomic subsystem that sees only its own model's workspaces.
    pub fn follow_model(
        &self,
        block: &mut Cow<SavedBlock>,
        place: &mut Place<'a>,
        origin: Span,
    ) -> Result<(), Refusal> {
        if block.kind != "ModelReference" {
            return Ok(());
        }
        let (file, model) = self.file(&linked_file(block).unwrap_or_default(), origin)?;
        let is_odd = |(name, text): &(&str, &str)| match *name {
            "ScheduleRates" | "Variant" => *text == "on",
            _ if name.starts_with("ShowModel") && name.contains("Port") => *text == "on",
            _ => *text == "<object>" || *text == "<binary data>",
        };
        if let Some((name, _)) = block.parameters.iter().find(is_odd) {
            let message = format!("a Model block's `{name}` is not supported");
            return Err(Refusal::unsupported(
                origin,
                message,
                format!("verify `{file}` by itself"),
            ));
        }
        let own = self
            .workspaces
            .scopes
            .get(file)
            .cloned()
            .unwrap_or_default();
        let scope = own.with(arguments(block, model, place, origin)?);
        let settings = super::settings::of(model, &scope);
        let settings = settings.map_err(|it| {
            Refusal::unsupported(origin, it, "name its dictionary's folder with `--path`")
        })?;
        let mut parameters = Parameters::default();
        parameters.set("TreatAsAtomicUnit", "on");
        let is_triggered = model
            .top
            .system
            .iter()
            .flat_map(|it| &it.blocks)
            .any(|it| it.kind == "TriggerPort");
        let step = settings
            .get("FixedStep")
            .filter(|it| *it != "auto" && !is_triggered && settings.has_fixed_step());
        step.inspect(|it| parameters.set("SystemSampleTime", *it));
        settings
            .get("DataTypeOverride")
            .inspect(|it| parameters.set("DataTypeOverride", *it));
        *block = Cow::Owned(SavedBlock {
            parameters,
            mask: None,
            ..model.top.clone()
        });
        *place = Place {
            scope,
            file,
            instance: Some(self.path.join("/")),
        };
        Ok(())
    }
}

/// The values that a `Model` block gives to variables of its model's workspace.
fn arguments(
    block: &SavedBlock,
    model: &SavedModel,
    place: &Place,
    origin: Span,
) -> Result<Variables, Refusal> {
    let text = block.get("ParameterArgumentValues");
    let names = block
        .parameters
        .get("ParameterArgumentNames")
        .or(model.parameters.get("ParameterArgumentNames"));
    let names = Vec::from_iter(
        names
            .unwrap_or_default()
            .split(',')
            .map(str::trim)
            .filter(|it| !it.is_empty()),
    );
    let mut variables = Variables::default();
    let unsupported = || {
        let message =
            "the values of its model's arguments are saved in a form that is not supported";
        Refusal::unsupported(
            origin,
            message,
            "verify that model by itself, with `--set` for each argument",
        )
    };
    let keeps_defaults = block
        .get("UsingDefaultArgumentValue")
        .split(',')
        .all(|it| it.trim() == "1");
    if text.trim_matches([' ', ',']).is_empty()
        && (names.is_empty() || keeps_defaults)
        && block.lists.is_empty()
    {
        return Ok(variables);
    }
    let values = place.scope.evaluate(&format!("{{{text}}}"));
    match values.map_err(|it| Refusal::parameter(origin, "ParameterArgumentValues", text, it))? {
        Value::Cells(_, values) if values.len() == names.len() && !values.is_empty() => {
            variables.bindings.extend(
                names
                    .into_iter()
                    .map(str::to_owned)
                    .zip(values.into_iter().map(Ok)),
            );
            Ok(variables)
        }
        _ => Err(unsupported()),
    }
}
