//! The only way in which the daemon touches files.
//!
//! It runs as root where users can write. So every step goes from an open folder to one name in it
//! and follows no link, and modes and owners are changed through a descriptor of the very file that
//! was looked at.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use rustix::fs::{self, AtFlags, Mode, OFlags, RenameFlags};
use rustix::io::Errno;

/// Deeper trees are left alone, rather than run out of stack or descriptors.
pub(super) const MOST_LEVELS: usize = 200;

// The bits of a mode for others.
pub(super) const READ: u32 = 0o4;
pub(super) const WRITE: u32 = 0o2;
pub(super) const EXECUTE: u32 = 0o1;

/// An open folder, or a regular file that is only pinned. Opening a file would wait for whoever has
/// a lease on it, as Samba and NFS clients do.
pub(super) struct Opened {
    pub(super) file: File,
    pub(super) metadata: Metadata,
}

impl Opened {
    fn new(file: File) -> io::Result<Self> {
        Ok(Self {
            metadata: file.metadata()?,
            file,
        })
    }

    pub(super) fn try_clone(&self) -> io::Result<Self> {
        Self::new(self.file.try_clone()?)
    }

    /// A folder that the operator named. It is created if it is missing.
    pub(super) fn root(path: &Path) -> io::Result<Self> {
        let opened = std::fs::create_dir_all(path)
            .and_then(|()| File::open(path))
            .and_then(Self::new);
        opened.map_err(|error| io::Error::other(format!("{}: {error}", path.display())))
    }

    /// As [`Opened::root`], but a missing folder gets that mode, and its parent must exist.
    pub(super) fn private_root(path: &Path, mode: u32) -> io::Result<Self> {
        match fs::mkdir(path, Mode::from_raw_mode(mode)) {
            Ok(()) | Err(Errno::EXIST) => Self::root(path),
            Err(error) => Err(error.into()),
        }
    }

    /// A path by which the system reaches this very file or folder, whatever has become of its name.
    pub(super) fn handle(&self) -> PathBuf {
        format!("/proc/self/fd/{}", self.file.as_raw_fd()).into()
    }

    /// The folder or regular file of that name. Anything else, such as a link or a pipe, counts as
    /// nothing.
    pub(super) fn entry(&self, name: &str) -> io::Result<Option<Self>> {
        // `O_PATH` pins what has the name without opening it: opening a pipe would block.
        let flags = OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let pinned = match fs::openat(&self.file, checked(name)?, flags, Mode::empty()) {
            Ok(descriptor) => Self::new(descriptor.into())?,
            Err(Errno::NOENT | Errno::NOTDIR | Errno::NAMETOOLONG) => return Ok(None),
            Err(error) => return Err(error.into()),
        };
        if pinned.metadata.is_dir() {
            return Ok(Some(Self::new(File::open(pinned.handle())?)?));
        }
        Ok(Some(pinned).filter(|pinned| pinned.metadata.is_file()))
    }

    /// Opens a file to read it. If another program has a lease on it, that fails at once.
    pub(super) fn reader(&self) -> io::Result<File> {
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        Ok(fs::open(self.handle(), flags, Mode::empty())?.into())
    }

    pub(super) fn folder(&self, name: &str) -> io::Result<Option<Self>> {
        Ok(self.entry(name)?.filter(|entry| entry.metadata.is_dir()))
    }

    /// A regular file that has no other name: another could be anywhere on the file system.
    pub(super) fn lone_file(&self, name: &str) -> io::Result<Option<Self>> {
        Ok(self
            .entry(name)?
            .filter(|entry| entry.metadata.is_file() && entry.metadata.nlink() == 1))
    }

    /// The folder or regular file at a path under this folder.
    pub(super) fn at(&self, path: &[String]) -> io::Result<Option<Self>> {
        let mut reached = self.try_clone()?;
        for name in path {
            let Some(entry) = reached.entry(name)? else {
                return Ok(None);
            };
            reached = entry;
        }
        Ok(Some(reached))
    }

    /// Whether anything at all has that name, even a link or a pipe.
    pub(super) fn has(&self, name: &str) -> io::Result<bool> {
        Ok(fs::statat(&self.file, checked(name)?, AtFlags::SYMLINK_NOFOLLOW).is_ok())
    }

    /// The names in it that are UTF-8, sorted.
    pub(super) fn names(&self) -> io::Result<Vec<String>> {
        let entries = self.handle().read_dir()?.collect::<io::Result<Vec<_>>>()?;
        let mut names: Vec<_> = entries
            .into_iter()
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect();
        names.sort();
        Ok(names)
    }

    /// The folder of that name, made with that mode if it is missing.
    pub(super) fn make_folder(&self, name: &str, mode: u32) -> io::Result<Self> {
        let is_new = match fs::mkdirat(&self.file, checked(name)?, Mode::from_raw_mode(mode)) {
            Ok(()) => true,
            Err(Errno::EXIST) => false,
            Err(error) => return Err(error.into()),
        };
        let mut folder = self.folder(name)?.ok_or_else(|| {
            io::Error::other(format!("{name:?} is in the way, and is not a folder"))
        })?;
        if is_new {
            // The umask may have taken bits away.
            folder.set_mode(mode)?;
        }
        Ok(folder)
    }

    fn set_mode(&mut self, mode: u32) -> io::Result<()> {
        std::fs::set_permissions(self.handle(), Permissions::from_mode(mode))?;
        self.metadata = self.file.metadata()?;
        Ok(())
    }

    pub(super) fn set_owner(&self, uid: u32, gid: u32) -> io::Result<()> {
        chown(self.handle(), Some(uid), Some(gid))
    }

    /// The bits for others.
    pub(super) fn others(&self) -> u32 {
        self.metadata.mode() & 0o7
    }

    /// Sets the bits for others. A file loses set-user-id and set-group-id, since it may have been
    /// given to root.
    pub(super) fn set_others(&mut self, bits: u32) -> io::Result<()> {
        let kept = if self.metadata.is_dir() {
            0o7770
        } else {
            0o770
        };
        self.set_mode((self.metadata.mode() & kept) | bits)
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        (self.metadata.dev(), self.metadata.ino()) == (other.metadata.dev(), other.metadata.ino())
    }

    /// A text that stays the same through a rename, and differs for a new file that gets an old
    /// one's inode. Memos hold it, so its form must not change.
    pub(super) fn identity(&self) -> String {
        let time = self.metadata.created().or(self.metadata.modified()).ok();
        let since_epoch = time.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        format!("{} {since_epoch:?}", self.metadata.ino())
    }

    /// The time at which it was made, where the file system keeps that, and its inode. No write
    /// changes these. Memos hold the text, so its form must not change.
    pub(super) fn origin(&self) -> String {
        let created = self.metadata.created().ok();
        let since_epoch = created.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let nanoseconds = since_epoch.unwrap_or_default().as_nanos();
        format!("{nanoseconds} {}", self.metadata.ino())
    }

    pub(super) fn is_empty(&self) -> io::Result<bool> {
        Ok(self.handle().read_dir()?.next().is_none())
    }

    /// Removes the name of a file or of an empty folder, and so never what has been put in a folder
    /// since.
    pub(super) fn unlink(&self, name: &str, entry: &Self) -> io::Result<()> {
        let flags = if entry.metadata.is_dir() {
            AtFlags::REMOVEDIR
        } else {
            AtFlags::empty()
        };
        Ok(fs::unlinkat(&self.file, checked(name)?, flags)?)
    }

    /// Gives an open file another name, in this folder. The only link followed is its handle.
    pub(super) fn link(&self, source: &Self, name: &str) -> io::Result<()> {
        Ok(fs::linkat(
            fs::CWD,
            source.handle(),
            &self.file,
            checked(name)?,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }

    /// Renames an entry, but never replaces another.
    pub(super) fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        Ok(fs::renameat_with(
            &self.file,
            checked(from)?,
            &self.file,
            checked(to)?,
            RenameFlags::NOREPLACE,
        )?)
    }

    /// Moves an entry to another folder, but never replaces one there.
    pub(super) fn move_to(&self, name: &str, folder: &Self) -> io::Result<()> {
        let name = checked(name)?;
        let flags = RenameFlags::NOREPLACE;
        Ok(fs::renameat_with(
            &self.file,
            name,
            &folder.file,
            name,
            flags,
        )?)
    }

    /// Where the symbolic link of that name points, if there is one.
    pub(super) fn link_target(&self, name: &str) -> io::Result<Option<PathBuf>> {
        Ok(self.handle().join(checked(name)?).read_link().ok())
    }

    pub(super) fn symlink(&self, target: &Path, name: &str) -> io::Result<()> {
        Ok(fs::symlinkat(target, &self.file, checked(name)?)?)
    }

    /// Removes the symbolic link of that name, if there is one.
    pub(super) fn remove_symlink(&self, name: &str) -> io::Result<()> {
        if self.link_target(name)?.is_some() {
            fs::unlinkat(&self.file, checked(name)?, AtFlags::empty())?;
        }
        Ok(())
    }

    /// Removes a name, with all under it. A link goes, and what it points to stays.
    pub(super) fn remove_all(&self, name: &str) -> io::Result<()> {
        match fs::unlinkat(&self.file, checked(name)?, AtFlags::empty()) {
            Err(Errno::NOENT) => Ok(()),
            // The standard library goes down by descriptors too, and follows no link.
            Err(Errno::ISDIR) => std::fs::remove_dir_all(self.handle().join(name)),
            outcome => Ok(outcome?),
        }
    }
}

/// Refuses a name that would lead out of its folder, or further down.
fn checked(name: &str) -> io::Result<&str> {
    if matches!(name, "" | "." | "..") || name.contains('/') {
        Err(io::Error::other(format!("{name:?} is not a file's name")))
    } else {
        Ok(name)
    }
}
