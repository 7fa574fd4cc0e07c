package main

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// sharingScenario has relationships that fan out widely.
func (b *bench) sharingScenario() {
	half := b.sharedFolder(100, 0).fraction / 2
	b.sharedFolder(10_000/b.divisor, half)

	small, large := 10_000/b.divisor, 100_000/b.divisor
	var lines strings.Builder
	few, many := fillFolder(&lines, "few", small), fillFolder(&lines, "many", large)
	s := b.serve(b.site(map[string]string{"drive.zed": driveSchema, "relationships.txt": lines.String()}))
	defer s.stop()
	api := rebacAPI{target: s.target}
	b.slowdown(fmt.Sprintf("All pages of a relationship search: %s results, then %s", thousands(small), thousands(large)), 15,
		func() time.Duration { return allPages(api, "few", few) },
		func() time.Duration { return allPages(api, "many", many) })

	checks, random := workload{target: s.target}, newRandom()
	for range 500 {
		checks.requests = append(checks.requests, api.check("few", pick(random, few), true), api.check("few", pick(random, many), false))
	}
	checks.warmUp()
	lookUps := workload{target: s.target, requests: []request{api.lookUp("many", many)}}
	lookUps.warmUp()
	p99 := func() time.Duration { return checks.drive(b.duration).p99 }
	b.slowdown(fmt.Sprintf("A check's p99: alone, then beside a writer and a look-up of %s", thousands(large)), 5,
		p99, func() time.Duration { return beside(p99, grants(api), lookUps) })
}

// sharedFolder has a user in each group, and each group has a subgroup. Half the
// checks are for users whose group the folder is not shared with.
func (b *bench) sharedFolder(groups int, target float64) *speedRow {
	var lines strings.Builder
	for group := range 2 * groups {
		fmt.Fprintf(&lines, "group:group-%[1]d#member@user:user-%[1]d\ngroup:group-%[1]d#member@group:team-%[1]d#member\n", group)
		if group%2 == 0 {
			fmt.Fprintf(&lines, "folder:shared#viewer@group:group-%d#member\n", group)
		}
	}
	lines.WriteString("document:plan#parent@folder:shared")
	s := b.serve(b.site(map[string]string{"drive.zed": driveSchema, "relationships.txt": lines.String()}))
	defer s.stop()
	w, random := workload{target: s.target}, newRandom()
	for range 2000 {
		user := random.IntN(2 * groups)
		w.requests = append(w.requests, rebacAPI{target: s.target}.check(fmt.Sprint("user-", user), "plan", user%2 == 0))
	}
	return b.row(fmt.Sprintf("A check on a folder shared with %s groups", thousands(groups)), target, w)
}

// fillFolder gives a user a folder of documents, and returns their ids in order.
func fillFolder(lines *strings.Builder, user string, count int) (documents []string) {
	fmt.Fprintf(lines, "group:%[1]s#member@user:%[1]s\nfolder:%[1]s#viewer@group:%[1]s#member\n", user)
	for i := range count {
		documents = append(documents, fmt.Sprint(user, "-", i))
		fmt.Fprintf(lines, "document:%s#parent@folder:%s\n", documents[i], user)
	}
	slices.Sort(documents)
	return documents
}

// allPages writes first, so that the server has nothing left from an earlier search.
func allPages(api rebacAPI, user string, documents []string) time.Duration {
	c := api.dial(time.Minute)
	defer c.Close()
	check(grants(api).fresh().send(c, false))
	return timePages(api.target, user, documents)
}

// timePages times a search from its first page to its last.
func timePages(t target, user string, documents []string) (spent time.Duration) {
	c := t.dial(10 * time.Minute)
	defer c.Close()
	var found []string
	for token, more := "", true; more; more = token != "" {
		wire := t.encode("POST", searchPath, fmt.Sprintf(`{%s,"resource":{"type":"document"},"page":{"limit":1000,"token":%q}}`, subjectAndAction(user, "view"), token))
		start := time.Now()
		_, body, err := c.exchange(wire)
		spent += time.Since(start)
		check(err)
		var reply struct {
			Results []struct{ ID string }
			Page    struct {
				Next string `json:"next_token"`
			}
		}
		check(readReply(body, &reply))
		for _, result := range reply.Results {
			found = append(found, result.ID)
		}
		token = reply.Page.Next
	}
	if !slices.Equal(found, documents) {
		check(fmt.Errorf("the pages of %s have %d results that are not the %d expected", user, len(found), len(documents)))
	}
	return spent
}

// beside measures while each of the other workloads has one request under way.
func beside(measure func() time.Duration, others ...workload) time.Duration {
	var done atomic.Bool
	var clients errgroup.Group
	for _, w := range others {
		c := w.dial(10 * time.Minute)
		defer c.Close()
		clients.Go(func() (err error) {
			for n := 0; err == nil && !done.Load(); n++ {
				err = w.request(n).send(c, false)
			}
			return err
		})
	}
	measured := measure()
	done.Store(true)
	check(clients.Wait())
	return measured
}
