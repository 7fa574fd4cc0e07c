// Package porttest finds a port for a peer that cannot choose its own.
package porttest

import (
	"net"
	"strconv"
	"testing"
)

// Reserve returns a loopback port where nothing listens, and which Linux gives
// to no one who asks for any port until the test ends. A connection holds it,
// so a server that names it, with the usual SO_REUSEADDR, can still listen.
func Reserve(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	hold := func(end net.Conn, err error) {
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { end.Close() })
	}
	hold(net.Dial("tcp", listener.Addr().String()))
	hold(listener.Accept())
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}
