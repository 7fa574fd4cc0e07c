package engine

import (
	"io/fs"
	"syscall"
)

// changeStamp has the inode's change time too, since tools such as tar and
// rsync can give new content the old modification time.
type changeStamp struct {
	modified, changed int64
	inode             uint64
}

func stampOf(info fs.FileInfo) changeStamp {
	stamp := changeStamp{modified: info.ModTime().UnixNano()}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		stamp.changed, stamp.inode = stat.Ctim.Nano(), stat.Ino
	}
	return stamp
}
