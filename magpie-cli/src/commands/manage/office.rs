//! `magpie steward` and `magpie manager`.

use magpie_api::program::OfficeView;
use magpie_core::Policy;
use magpie_core::stewardship::{Charge, Office};
use magpie_services::program::offices;
use magpie_services::{Draft, Kind, RuleError};

use super::permission::HolderName;
use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report};
use crate::table::table;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List who is in charge of what
    List,
    /// Put a user or a group in charge
    Add(Target),
    /// Take that back
    Remove(Target),
}

#[derive(clap::Args)]
#[command(mut_group("HolderName", |group| group.required(true)))]
pub(crate) struct Target {
    #[command(flatten)]
    holder: HolderName,
    /// For a steward, SERVICE or SERVICE/NAME/…; for a manager, a group
    charge: String,
}

impl Command {
    /// `kind` is that of a steward or of a manager.
    pub(super) fn run(self, context: &Context, kind: Kind) -> Outcome {
        let store = &context.store()?;
        match self {
            Self::List => Ok(list(store.snapshot().policy(), kind)),
            Self::Add(target) => context.write(store, |draft| {
                target.change(draft, kind, offices::appoint, "is now")
            }),
            Self::Remove(target) => context.write(store, |draft| {
                target.change(draft, kind, offices::dismiss, "is no longer")
            }),
        }
    }
}

impl Target {
    fn change(
        &self,
        draft: &mut Draft,
        kind: Kind,
        edit: fn(&mut Draft, Office) -> Result<(), RuleError>,
        verb: &str,
    ) -> Outcome {
        let policy = draft.policy();
        let holder = self
            .holder
            .find(policy)?
            .ok_or("expected --user or --group")?;
        let charge = match kind {
            Kind::Steward => Charge::Resource(lookup::resource(policy, &self.charge)?.id()),
            _ => Charge::Group(lookup::group(policy, &self.charge)?.id),
        };
        let office = Office { holder, charge };
        edit(draft, office)?;
        let view = OfficeView::new(draft.policy(), office);
        let text = format!(
            "{} {} {verb} a {kind} of {}",
            view.holder_type, view.holder_name, view.in_charge_of
        );
        Ok(Report::line(&text, view))
    }
}

fn list(policy: &Policy, kind: Kind) -> Report {
    let of_kind = Office::all(policy).filter(|office| offices::kind_of(*office) == kind);
    let mut views: Vec<_> = of_kind
        .map(|office| OfficeView::new(policy, office))
        .collect();
    let row = |view: &OfficeView| {
        [
            view.in_charge_of.clone(),
            format!("{} {}", view.holder_type, view.holder_name),
        ]
    };
    views.sort_by_cached_key(row);
    let text = table(
        ["IN CHARGE OF", "HOLDER"],
        views.iter().map(row),
        &format!("no {kind}s"),
    );
    Report::new(text, views)
}
