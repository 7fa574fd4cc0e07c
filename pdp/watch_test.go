package pdp_test

import (
	"context"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// The clock is synctest's, so "within 2 s" measures the polling and not the machine.
func TestAChangeIsInForceWithinTwoSeconds(t *testing.T) {
	for name, c := range map[string]struct{ prepare, change func(folder) }{
		"an edit":         {nil, func(f folder) { f.write(files{"x.cedar": forbidAll}) }},
		"a new subfolder": {nil, func(f folder) { f.write(files{"a/b/no.cedar": forbidAll}) }},
		"a deleted file":  {nil, func(f folder) { f.check(os.Remove(f.path("x.cedar"))) }},
		"an editor's rename": {nil, func(f folder) {
			f.write(files{".x.swp": forbidAll})
			f.check(os.Rename(f.path(".x.swp"), f.path("x.cedar")))
		}},
		"a folder replaced whole": {nil, func(f folder) {
			f.check(os.RemoveAll(f.dir))
			f.write(files{"y.cedar": forbidAll})
		}},
		"a Kubernetes link swap": {func(f folder) {
			f.write(files{"..v1/x.cedar": permitAll})
			f.check(os.Symlink("..v1", f.path("..data")))
			f.check(os.Remove(f.path("x.cedar")))
			f.check(os.Symlink("..data/x.cedar", f.path("x.cedar")))
		}, func(f folder) {
			f.write(files{"..v2/x.cedar": forbidAll})
			f.check(os.Symlink("..v2", f.path("..next")))
			f.check(os.Rename(f.path("..next"), f.path("..data")))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t, files{"x.cedar": permitAll})
			if c.prepare != nil {
				c.prepare(f)
			}
			// File times come from the real clock, which may tick only every few milliseconds.
			time.Sleep(20 * time.Millisecond)
			synctest.Test(t, func(t *testing.T) {
				p := f.load()
				go p.Watch(t.Context(), func(err error) { f.check(err) })
				if time.Sleep(time.Second); !allows(t, p, reads("ann", "doc", "1")) {
					t.Fatal("before the change: got a denial, want a yes")
				}
				c.change(f)
				if time.Sleep(2 * time.Second); allows(t, p, reads("ann", "doc", "1")) {
					t.Error("after the change: got a yes, want a denial")
				}
			})
		})
	}
}

func TestABrokenOrUnfinishedChangeLeavesTheLastGoodPolicy(t *testing.T) {
	f := newFolder(t, files{"yes.cedar": permitAll, "no.cedar": forbidAll})
	synctest.Test(t, func(t *testing.T) {
		p := f.load()
		ctx, stop := context.WithCancel(t.Context())
		var results []error
		go p.Watch(ctx, func(err error) { results = append(results, err) })

		// A slow copy leaves the forbid out for a while, but never stands still.
		for text := ""; len(text) < 20; text += " " {
			f.write(files{"no.cedar": text})
			time.Sleep(110 * time.Millisecond)
		}
		f.write(files{"no.cedar": "forbid ("})
		time.Sleep(10 * time.Second)
		stop()
		synctest.Wait()
		if len(results) != 1 || results[0] == nil || allows(t, p, reads("ann", "doc", "1")) {
			t.Errorf("got the reloads %v, want one that failed, and the forbid still in force", results)
		}
	})
}

func TestAFileThatIsRewrittenUnchangedHoldsUpNoChange(t *testing.T) {
	f := newFolder(t, files{"yes.cedar": permitAll})
	synctest.Test(t, func(t *testing.T) {
		p := f.load()
		var reloads atomic.Int32
		go p.Watch(t.Context(), func(error) { reloads.Add(1) })
		f.write(files{"no.cedar": forbidAll})
		for i := range 30 {
			f.write(files{".next": permitAll})
			f.check(os.Chtimes(f.path(".next"), time.Now(), time.Now()))
			f.check(os.Rename(f.path(".next"), f.path("yes.cedar")))
			if time.Sleep(201 * time.Millisecond); i == 8 && allows(t, p, reads("ann", "doc", "1")) {
				t.Error("after 1.8 s: got a yes, want the forbid in force")
			}
		}
		if got := reloads.Load(); got != 1 {
			t.Errorf("got %d reloads, want 1", got)
		}
	})
}
