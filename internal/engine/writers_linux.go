package engine

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// unseenWriterPause is how long a file must have been left alone, where its
// writer could have begun before its folder was watched, and so made no event.
const unseenWriterPause = 2 * time.Second

// writers finds the files that are open for writing. A lease says so exactly,
// but Linux grants one only to the file's owner or to CAP_LEASE. Any reader may
// have inotify's events, so for other files a write that no close has followed
// stands in for it.
type writers struct {
	// events is closed by the garbage collector, since a PDP has no Close.
	events  *os.File
	watched watches
	warned  bool
}

// watches has each watched folder under inotify's number for it.
type watches map[int]watchedFolder

type watchedFolder struct {
	since time.Time
	// unclosed has the last event of each file that has been created or written
	// and not closed since.
	unclosed map[string]uint32
}

// firstHeld returns the path of a file that a writer has open, or "".
func (w *writers) firstHeld(folder fs.FS, listed listing, log *slog.Logger) (held string) {
	defer runtime.KeepAlive(w)
	w.readEvents()
	watched := watches{}
	for _, name := range listed.folders {
		onDisk(folder, name, func(dir *os.File) { _, _ = w.watch(dir.Name(), watched) }) // Reported below, where it matters.
	}
	for _, entry := range listed.files {
		onDisk(folder, entry.path, func(file *os.File) {
			isHeld, known := askByLease(file)
			if !known {
				var err error
				isHeld, err = w.askByEvents(file.Name(), entry, watched)
				if err != nil && !errors.Is(err, fs.ErrNotExist) && !w.warned {
					w.warned = true
					log.Warn("cannot tell whether a policy file is still being written; save by renaming a finished file", "file", entry.path, "error", err)
				}
			}
			if isHeld && held == "" {
				held = entry.path
			}
		})
	}
	for watch := range w.watched {
		if _, kept := watched[watch]; !kept {
			_, _ = unix.InotifyRmWatch(int(w.events.Fd()), uint32(watch)) // It fails where the folder is gone.
		}
	}
	w.watched = watched
	return held
}

// onDisk calls use where name is a file of the operating system.
func onDisk(folder fs.FS, name string, use func(*os.File)) {
	opened, err := folder.Open(name)
	if err != nil {
		return
	}
	defer opened.Close()
	if file, ok := opened.(*os.File); ok {
		use(file)
	}
}

// leasedByServer are the file systems that refuse a lease whenever their server
// has not delegated the file, writer or no writer.
var leasedByServer = []uint32{unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC}

// askByLease gives the lease back at once, since it makes writers wait.
func askByLease(file *os.File) (held, known bool) {
	_, err := unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		_, _ = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_UNLCK) // Closing the file ends it too.
		return false, true
	}
	var system unix.Statfs_t
	held = errors.Is(err, unix.EAGAIN) && unix.Fstatfs(int(file.Fd()), &system) == nil && !slices.Contains(leasedByServer, uint32(system.Type))
	return held, held
}

func (w *writers) askByEvents(name string, entry listedFile, watched watches) (held bool, err error) {
	target, err := filepath.EvalSymlinks(name)
	if err != nil {
		return false, err
	}
	folder, err := w.watch(filepath.Dir(target), watched)
	// Setting a file's time, or linking to it, makes the same events as writing
	// does, and no close follows. Only a write leaves the two times equal.
	if entry.changed.modified != entry.changed.changed {
		return false, err
	}
	switch folder.unclosed[filepath.Base(target)] {
	case unix.IN_MODIFY:
		return true, nil
	case unix.IN_CREATE:
		return entry.size == 0, nil
	}
	written := time.Unix(0, entry.changed.changed)
	return written.Before(folder.since) && time.Since(written) < unseenWriterPause, err
}

// watch adds a folder to watched.
func (w *writers) watch(dir string, watched watches) (watchedFolder, error) {
	if w.events == nil {
		fd, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
		if err != nil {
			return watchedFolder{}, os.NewSyscallError("inotify_init1", err)
		}
		w.events = os.NewFile(uintptr(fd), "inotify")
	}
	const wanted = unix.IN_CREATE | unix.IN_MODIFY | unix.IN_CLOSE_WRITE | unix.IN_MOVE | unix.IN_DELETE | unix.IN_EXCL_UNLINK
	watch, err := unix.InotifyAddWatch(int(w.events.Fd()), dir, wanted)
	if err != nil {
		return watchedFolder{}, os.NewSyscallError("inotify_add_watch", err)
	}
	if _, seen := watched[watch]; !seen {
		watched[watch], seen = w.watched[watch]
		if !seen {
			watched[watch] = watchedFolder{time.Now(), map[string]uint32{}}
		}
	}
	return watched[watch], nil
}

// readEvents takes in all that has happened since the last call.
func (w *writers) readEvents() {
	if w.events == nil {
		return
	}
	buffer := make([]byte, 16<<10)
	for {
		size, err := unix.Read(int(w.events.Fd()), buffer)
		if err != nil {
			return
		}
		for rest := buffer[:size]; len(rest) > 0; {
			watch, mask := int(binary.NativeEndian.Uint32(rest)), binary.NativeEndian.Uint32(rest[4:])
			end := unix.SizeofInotifyEvent + int(binary.NativeEndian.Uint32(rest[12:]))
			w.record(watch, mask, strings.TrimRight(string(rest[unix.SizeofInotifyEvent:end]), "\x00"))
			rest = rest[end:]
		}
	}
}

func (w *writers) record(watch int, mask uint32, name string) {
	switch unclosed := w.watched[watch].unclosed; {
	case mask == unix.IN_Q_OVERFLOW: // A close may be among the lost events, and would be awaited for ever.
		for _, folder := range w.watched {
			clear(folder.unclosed)
		}
	case unclosed == nil:
	case mask == unix.IN_CREATE, mask == unix.IN_MODIFY:
		unclosed[name] = mask
	default:
		delete(unclosed, name)
	}
}
