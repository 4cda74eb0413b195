//! `magpie compare`.

mod address;
mod deliberate;
mod difference;
mod effective;
mod our_outline;
mod outline;
mod replay;
mod requests;
mod session;
mod summary;
mod their_outline;
mod verify;
mod workers;

use std::num::NonZeroU8;
use std::path::PathBuf;
use std::time::Duration;

use magpie_runtime::{Client, Trust};

use self::address::Address;
use self::effective::Coverage;
use self::replay::{Replay, Tickets};
use self::requests::{Location, Requests};
use self::session::Session;
use self::summary::Summary;
use self::verify::VerifyRoute;
use self::workers::Workers;
use crate::context::Context;
use crate::password::PasswordSource;
use crate::progress::Progress;
use crate::report::Outcome;

const TIMEOUT: Duration = Duration::from_secs(300);
/// One answer lists every resource of a site.
const MAX_ANSWER_SIZE: u64 = 1 << 30;

/// Compare this database with a running Python Magpie, changing neither
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
        magpie compare --with https://example.org/magpie\n  \
        magpie compare --with https://example.org/magpie --twitcher https://example.org/twitcher \
        --replay access.log --as ada\n\n\
        Exit status: 0 if every difference is deliberate, otherwise 1.")]
pub(crate) struct Compare {
    /// Python Magpie's address
    #[arg(long, value_name = "URL")]
    with: String,
    /// An administrator there [default: MAGPIE_ADMIN_USER, or admin]
    #[arg(long, value_name = "NAME")]
    admin: Option<String>,
    #[command(flatten)]
    password: PasswordSource,
    /// Ask about every resource for every user, even where the answer follows from another
    #[arg(long)]
    every_resource: bool,
    /// An nginx access log, or lines of METHOD /SERVICE/PATH?QUERY [USER], to have both sites judge
    #[arg(long, value_name = "FILE", requires = "twitcher")]
    replay: Option<PathBuf>,
    /// Twitcher's address, without /ows/verify
    #[arg(long, value_name = "URL", requires = "replay")]
    twitcher: Option<String>,
    /// The new server's address, without /ows/verify [default: judge by the database]
    #[arg(long, value_name = "URL", requires = "replay")]
    gateway: Option<String>,
    /// Also replay as this user the requests that name none; needs MAGPIE_SECRET
    #[arg(long = "as", value_name = "USER", requires = "replay")]
    callers: Vec<String>,
    /// An auth_request location of the log, such as /wpsoutputs/=/secure-data-proxy/wpsoutputs/
    #[arg(long, value_name = "PREFIX=TARGET", requires = "replay")]
    location: Vec<Location>,
    /// How many calls to make at once
    #[arg(long, value_name = "N", default_value = "4")]
    jobs: NonZeroU8,
}

impl Compare {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let settings = &context.settings;
        let client = Client::new(Trust::new(settings)?, TIMEOUT, MAX_ANSWER_SIZE);
        let address = Address::parse("--with", &self.with)?;
        let snapshot = context.store_as_it_is()?.snapshot();
        let site = snapshot.site();
        // What can be wrong with a replay is found before the long part of the work.
        let replay = self.prepare_replay(context, &client)?;
        let admin = self.admin.as_deref().or(settings.get("MAGPIE_ADMIN_USER"));
        let password = self.password.read_existing()?;
        let session = Session::open(&client, address, admin.unwrap_or("admin"), password)?;

        let progress = Progress::start("reading the Python site");
        let workers = Workers::new(self.jobs, &progress);
        let ours = our_outline::read(site);
        let theirs = their_outline::read(&session, &workers)?;
        if let Some(replay) = &replay {
            replay.check_callers(site, &theirs, &session)?;
        }
        let mut summary = Summary::new(&theirs);
        summary.differences = outline::differences(&theirs, &ours);

        let coverage = if self.every_resource {
            Coverage::EveryResource
        } else {
            Coverage::EveryCase
        };
        let probes = effective::probes(site, &theirs, &ours, coverage);
        summary.compared.effective_permissions = probes.len();
        let found = effective::differences(site, &probes, &session, &workers)?;
        summary.differences.extend(found);

        if let Some(replay) = &replay {
            let found = replay.differences(site, &theirs, &summary.differences, &workers)?;
            summary.differences.extend(found);
            summary.replayed = Some(replay.requests.tally.clone());
        }
        Ok(summary.into_report())
    }

    fn prepare_replay(&self, context: &Context, client: &Client) -> Outcome<Option<Replay>> {
        let (Some(path), Some(twitcher)) = (&self.replay, &self.twitcher) else {
            return Ok(None);
        };
        let requests = Requests::read(path, &self.location, &self.callers)?;
        let ours = match &self.gateway {
            Some(url) => Some(VerifyRoute::find(client, "--gateway", url)?),
            None => None,
        };
        Ok(Some(Replay {
            requests,
            tickets: Tickets::new(&context.settings),
            theirs: VerifyRoute::find(client, "--twitcher", twitcher)?,
            ours,
        }))
    }
}
