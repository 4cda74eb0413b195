//! Events from the file system.

use std::collections::HashMap;
use std::io;

use inotify::{EventMask, Inotify, WatchDescriptor, WatchMask, Watches};
use parking_lot::Mutex;

use super::Task;
use super::folder::Opened;

pub(super) struct Watcher {
    inotify: Mutex<Inotify>,
    watched: Mutex<(Watches, HashMap<WatchDescriptor, Task>)>,
}

impl Watcher {
    pub(super) fn new() -> io::Result<Self> {
        let inotify = Inotify::init()?;
        Ok(Self {
            watched: Mutex::new((inotify.watches(), HashMap::new())),
            inotify: Mutex::new(inotify),
        })
    }

    /// Call it before reading the folder, so that nothing falls between the two.
    pub(super) fn watch(&self, folder: &Opened, task: Task) -> io::Result<()> {
        let names = WatchMask::CREATE | WatchMask::DELETE | WatchMask::MOVE;
        let mask = if matches!(task, Task::User(_)) {
            names | WatchMask::ATTRIB | WatchMask::CLOSE_WRITE
        } else {
            names
        };
        let mut watched = self.watched.lock();
        match watched.0.add(folder.handle(), mask) {
            Ok(descriptor) => _ = watched.1.insert(descriptor, task),
            Err(error) if error.kind() == io::ErrorKind::StorageFull => {
                tracing::warn!("a folder is not watched; raise fs.inotify.max_user_watches")
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Waits for events, and returns what they are about. `None` means that some were lost.
    pub(super) fn next(&self) -> io::Result<Option<Vec<Task>>> {
        let (mut buffer, mut tasks) = (vec![0; 64 << 10], Vec::new());
        for event in self.inotify.lock().read_events_blocking(&mut buffer)? {
            let mut watched = self.watched.lock();
            match (
                watched.1.get(&event.wd),
                event.name.and_then(|name| name.to_str()),
            ) {
                _ if event.mask.contains(EventMask::Q_OVERFLOW) => return Ok(None),
                // The folder is gone, and another may have its place.
                _ if event.mask.contains(EventMask::IGNORED) => {
                    tasks.extend(watched.1.remove(&event.wd))
                }
                (Some(Task::Output(path)), Some(name)) => {
                    tasks.push(Task::Output([path.as_slice(), &[name.to_owned()]].concat()))
                }
                (Some(task @ Task::User(_)), _) => tasks.push(task.clone()),
                _ => {}
            }
        }
        Ok(Some(tasks))
    }
}
