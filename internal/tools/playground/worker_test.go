package playground

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

// TestMain makes the test binary a worker too.
func TestMain(m *testing.M) {
	gin.SetMode(gin.ReleaseMode)
	if len(os.Args) < 2 || os.Args[1] != WorkerCommand {
		os.Exit(m.Run())
	}
	if err := Work(faulty{os.Stdin}, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// faulty stands in for an engine's bug: it does what a draft's text tells it to.
type faulty struct{ io.Reader }

func (f faulty) Read(p []byte) (int, error) {
	n, err := f.Reader.Read(p)
	switch {
	case bytes.Contains(p[:n], []byte("fault:spin")):
		for {
			runtime.Gosched()
		}
	case bytes.Contains(p[:n], []byte("fault:hoard")):
		hoard := make([]byte, memoryLimit)
		time.Sleep(time.Minute)
		runtime.KeepAlive(hoard)
	case bytes.Contains(p[:n], []byte("fault:panic")):
		go panic("the engine broke")
		time.Sleep(time.Minute)
	case bytes.Contains(p[:n], []byte("fault:environment")):
		panic(fmt.Sprintf("the key is %q", os.Getenv("BUILTIN_PDP_API_KEY")))
	}
	return n, err
}

func TestAWorkersFaultIsOnlyARefusal(t *testing.T) {
	t.Setenv("BUILTIN_PDP_API_KEY", "secret")
	for fault, want := range map[string]struct{ shown, logged string }{
		"spin":        {shown: "over 2 seconds"},
		"hoard":       {shown: "over 256 MiB"},
		"panic":       {"could not be tried", "the engine broke"},
		"environment": {"could not be tried", `the key is ""`},
	} {
		_, err := runWorker(t.Context(), job{Draft: draft{Files: folder{{"a.cedar", "fault:" + fault}}}})
		shown, ok := errors.AsType[*authzen.Error](err)
		if !ok || shown.Status != 422 || !strings.Contains(shown.Message, want.shown) || !strings.Contains(err.Error(), want.logged) {
			t.Errorf("%s: got %v, want a 422 with %+v", fault, err, want)
		}
	}
}

func TestAWorkerEndsWithItsRequest(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(10*time.Millisecond, cancel)
	// Left alone, this worker would answer.
	slow := strings.Repeat("permit (principal, action, resource);\n", 5000)
	if reply, err := runWorker(ctx, job{Draft: draft{Files: folder{{"a.cedar", slow + "x"}}}, Facts: &factCopy{}}); err == nil {
		t.Errorf("got the reply %.100s, want the worker killed", reply)
	}
}
