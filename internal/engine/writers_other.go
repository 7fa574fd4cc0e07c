//go:build !linux

package engine

import (
	"io/fs"
	"log/slog"
)

// writers knows of no writer: only Linux says who has a file open.
type writers struct{}

func (*writers) firstHeld(fs.FS, listing, *slog.Logger) string { return "" }
