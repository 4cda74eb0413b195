//! Events from the file system.

use std::collections::HashMap;
use std::io;

use inotify::{EventMask, Inotify, WatchDescriptor, WatchMask, Watches};
use parking_lot::Mutex;

use super::folder::Opened;
use super::queue::Task;

const BUFFER_BYTES: usize = 64 << 10;

/// It has two locks, so that folders can be added while a thread waits for events.
pub(super) struct Watcher {
    inotify: Mutex<Inotify>,
    watched: Mutex<Watched>,
}

struct Watched {
    watches: Watches,
    /// What to look at when something happens in each folder.
    tasks: HashMap<WatchDescriptor, Task>,
}

pub(super) enum Events {
    About(Vec<Task>),
    /// The kernel's queue overflowed, so anything may have changed.
    Lost,
}

impl Watcher {
    pub(super) fn new() -> io::Result<Self> {
        let inotify = Inotify::init()?;
        let watched = Watched {
            watches: inotify.watches(),
            tasks: HashMap::new(),
        };
        Ok(Self {
            inotify: Mutex::new(inotify),
            watched: Mutex::new(watched),
        })
    }

    /// Call it before reading the folder, so that nothing falls between the two.
    pub(super) fn watch(&self, folder: &Opened, task: Task) -> io::Result<()> {
        let names = WatchMask::CREATE | WatchMask::DELETE | WatchMask::MOVE;
        let mask = match task {
            // A shapefile's mode and content matter too.
            Task::User(_) => names | WatchMask::ATTRIB | WatchMask::CLOSE_WRITE,
            Task::Output(_) | Task::Trash => names,
        };
        let mut watched = self.watched.lock();
        match watched.watches.add(folder.handle(), mask) {
            Ok(descriptor) => {
                watched.tasks.insert(descriptor, task);
            }
            Err(error) if error.kind() == io::ErrorKind::StorageFull => {
                tracing::warn!("a folder is not watched; raise fs.inotify.max_user_watches");
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Waits until something happens in a folder that is watched.
    pub(super) fn wait(&self) -> io::Result<Events> {
        let mut buffer = vec![0; BUFFER_BYTES];
        let mut tasks = Vec::new();
        for event in self.inotify.lock().read_events_blocking(&mut buffer)? {
            if event.mask.contains(EventMask::Q_OVERFLOW) {
                return Ok(Events::Lost);
            }
            let mut watched = self.watched.lock();
            if event.mask.contains(EventMask::IGNORED) {
                // The folder is gone, and another may have its place.
                tasks.extend(watched.tasks.remove(&event.wd));
                continue;
            }
            let name = event.name.and_then(|name| name.to_str());
            match (watched.tasks.get(&event.wd), name) {
                (Some(Task::Output(folder)), Some(name)) => {
                    let mut path = folder.clone();
                    path.push(name.to_owned());
                    tasks.push(Task::Output(path));
                }
                (Some(Task::User(user)), _) => tasks.push(Task::User(*user)),
                _ => {}
            }
        }
        Ok(Events::About(tasks))
    }
}
