package server

import (
	"os"
	"runtime"
)

const heapHeadroom = 32 << 20

// reserveHeadroom makes the garbage collector wait for that much garbage. It
// paces itself by the size of the heap, so with a small policy it would run
// hundreds of times a second under load. The reserve is never written to, and so
// takes no memory itself. An operator's own tuning turns it off.
func reserveHeadroom() (release func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	reserve := make([]byte, heapHeadroom)
	return func() { runtime.KeepAlive(reserve) }
}
