package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

func departmentRule(dept string) string {
	return fmt.Sprintf(`permit (principal is user, action == Action::"view", resource is report) when { principal.dept == %q };`, dept)
}

func viewsReport(t target, user string) []byte {
	return t.call("POST", "/access/v1/evaluation", "{"+subjectAndAction(user, "view")+`,"resource":{"type":"report","id":"q4"}}`)
}

func (b *bench) entityWriteScenario() {
	row := func(count int, target float64) *speedRow {
		dir, env := b.site(map[string]string{"rules.cedar": departmentRule("d7")})
		s := b.serve(dir, append(env, "WRITABLE_TYPES=user"))
		defer s.stop()
		for from := 0; from < count; from += 10_000 {
			s.call("POST", "/v1/facts/write", putUsers(from, min(from+10_000, count), 0))
		}
		measured := b.row("Writing one entity among "+thousands(count)+" written ones", target, workload{target: s.target, fresh: func() *request {
			user := rand.IntN(count)
			return &request{wire: s.encode("POST", "/v1/facts/write", putUsers(user, user+1, rand.IntN(100))), verify: wantZookie}
		}})
		for _, dept := range []int{7, 8} {
			s.call("POST", "/v1/facts/write", putUsers(0, 1, dept))
			check(wantDecision(dept == 7)(200, viewsReport(s.target, "user-0")))
		}
		return measured
	}
	row(1_000_000/b.divisor, row(1000, 0).fraction/2)
}

// putUsers deals a range of users out to 100 departments, starting at one.
func putUsers(from, to, dept int) string {
	var users []string
	for user := from; user < to; user++ {
		users = append(users, fmt.Sprintf(`{"type":"user","id":"user-%d","properties":{"dept":"d%d"}}`, user, (dept+user-from)%100))
	}
	return `{"put":{"entities":[` + strings.Join(users, ",") + "]}}"
}

func wantZookie(status int, body []byte) error {
	var got struct{ Zookie string }
	if err := readReply(body, &got); err != nil || status != 200 || got.Zookie == "" {
		return fmt.Errorf("got %d %.500s, want a zookie", status, body)
	}
	return nil
}

// reloadScenario times each reload from the signal to the first answer that shows it.
func (b *bench) reloadScenario() {
	count := 1_000_000 / b.divisor
	var others strings.Builder
	for user := 1; user < count; user++ {
		fmt.Fprintf(&others, `,{"id":"user-%d","dept":"d%d","level":%d}`, user, user%100, user%9)
	}
	users := func(dept string) string { return fmt.Sprintf(`[{"id":"user-0","dept":%q}%s]`, dept, &others) }
	dir, env := b.site(map[string]string{"rules.cedar": departmentRule("first"), "user.json": users("first")})
	s := b.serve(dir, env)
	defer s.stop()

	reload := func(name, text string, allowed bool) time.Duration {
		check(wantDecision(!allowed)(200, viewsReport(s.target, "user-0")))
		time.Sleep(b.duration / 2) // The last load's garbage is being collected.
		check(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
		check(os.Rename(filepath.Join(dir, name), filepath.Join(dir, "policies", name)))
		start := time.Now()
		check(s.cmd.Process.Signal(syscall.SIGHUP))
		for wantDecision(allowed)(200, viewsReport(s.target, "user-0")) != nil {
			time.Sleep(2 * time.Millisecond)
			if time.Since(start) > time.Minute {
				check(errors.New("the change to " + name + " did not take effect"))
			}
		}
		return time.Since(start)
	}
	// The user moves to a new department, and then the rule follows.
	var dept string
	b.slowdown("Reloading one changed rule beside "+thousands(count)+" entities, against a whole load", 0.1, func() time.Duration {
		dept = fmt.Sprint("new-", rand.Int64())
		return reload("user.json", users(dept), false)
	}, func() time.Duration { return reload("rules.cedar", departmentRule(dept), true) })
}
