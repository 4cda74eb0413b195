//! The processor time of a server, from `/proc`.

use crate::Outcome;

/// The unit of the times in `/proc`, which does not depend on the kernel's own tick.
const TICKS_A_SECOND: f64 = 100.0;

/// What a process and its children have used so far, in the kernel and outside it.
pub(super) fn seconds(process: u32) -> Outcome<f64> {
    let process = process.to_string();
    let mut ticks = 0.0;
    for entry in std::fs::read_dir("/proc")?.flatten() {
        // Not every entry is a process, and one may end meanwhile.
        let Ok(stat) = std::fs::read_to_string(entry.path().join("stat")) else {
            continue;
        };
        // The second field is a name in brackets, which may hold spaces.
        let (_, after_name) = stat.rsplit_once(") ").unwrap_or_default();
        let fields: Vec<_> = after_name.split(' ').collect();
        if let [_, parent, _, _, _, _, _, _, _, _, _, user, kernel, ..] = fields[..]
            && (entry.file_name() == *process || parent == process)
        {
            ticks += user.parse::<f64>()? + kernel.parse::<f64>()?;
        }
    }
    Ok(ticks / TICKS_A_SECOND)
}
