//go:build !linux

package engine

import "io/fs"

type changeStamp int64

func stampOf(info fs.FileInfo) changeStamp { return changeStamp(info.ModTime().UnixNano()) }
