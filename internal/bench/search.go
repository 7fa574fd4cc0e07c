package main

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/zentodo/zentodo/policies"
)

const (
	pageSize    = 100
	departments = 200
	searchPath  = "/access/v1/search/resource"
)

// office is the Search scenario at scale. One user in twenty is a manager.
type office struct {
	users int
	// The ids of records, each list in the order of a search's results.
	all                   []string
	ofDepartment, ofOwner map[int][]string
	files                 map[string]string
}

const firstManager = 7

func isManager(user int) bool { return user%20 == firstManager }

func newOffice(users, records int) office {
	o := office{users: users, ofDepartment: map[int][]string{}, ofOwner: map[int][]string{}}
	random := newRandom()
	var userRows, recordRows []string
	for user := range users {
		role := map[bool]string{true: "manager", false: "employee"}[isManager(user)]
		userRows = append(userRows, fmt.Sprintf(`{"id":"user-%d","role":%q,"department":"department-%d"}`, user, role, user%departments))
	}
	for record := range records {
		id, department, owner := fmt.Sprint(record+1), random.IntN(departments), random.IntN(users)
		recordRows = append(recordRows, fmt.Sprintf(`{"id":%s,"title":"Record number %[1]s","department":"department-%d","owner":"user-%d"}`, id, department, owner))
		o.all, o.ofDepartment[department], o.ofOwner[owner] = append(o.all, id), append(o.ofDepartment[department], id), append(o.ofOwner[owner], id)
	}
	slices.Sort(o.all)
	o.files = map[string]string{
		"records.cedar": string(must(fs.ReadFile(policies.Demo(), "search/records.cedar"))),
		"user.json":     "[" + strings.Join(userRows, ",\n") + "]",
		"record.json":   "[" + strings.Join(recordRows, ",\n") + "]",
	}
	return o
}

func (o office) viewable(user int) []string {
	if isManager(user) {
		return o.all
	}
	ids := slices.Concat(o.ofDepartment[user%departments], o.ofOwner[user])
	slices.Sort(ids)
	return slices.Compact(ids)
}

func searchBody(user, limit int, token string) string {
	return fmt.Sprintf(`{%s,"resource":{"type":"record"},"page":{"limit":%d,"token":%q}}`, subjectAndAction(fmt.Sprint("user-", user), "view"), limit, token)
}

// pages asks for the first or the last 100 results of each of some users.
func (o office) pages(t target, users int, last bool) workload {
	w, random := workload{target: t}, newRandom()
	// Getting to a manager's last page takes seconds, so one stands for them all.
	managers := sync.OnceValue(func() request { return o.page(t, firstManager, true) })
	for range users {
		if user := random.IntN(o.users); last && isManager(user) {
			w.requests = append(w.requests, managers())
		} else {
			w.requests = append(w.requests, o.page(t, user, last))
		}
	}
	return w
}

func (o office) page(t target, user int, last bool) request {
	ids, token := o.viewable(user), ""
	for last && len(ids) > pageSize {
		skip := min(len(ids)-pageSize, 10_000)
		var reply struct {
			Page struct {
				Next string `json:"next_token"`
			}
		}
		check(readReply(t.call("POST", searchPath, searchBody(user, skip, token)), &reply))
		ids, token = ids[skip:], reply.Page.Next
	}
	type result struct{ Type, ID string }
	expected := struct{ Results []result }{[]result{}}
	for _, id := range ids[:min(len(ids), pageSize)] {
		expected.Results = append(expected.Results, result{"record", id})
	}
	return request{wire: t.encode("POST", searchPath, searchBody(user, pageSize, token)), verify: want(expected)}
}

func (b *bench) searchScenario() {
	users := 10_000 / b.divisor
	small := newOffice(users, 100_000/b.divisor)
	s := b.serve(b.site(small.files))
	defer s.stop()
	half := b.row("A resource search page of 100, from 100,000 records", 0.1, small.pages(s.target, users/10, false)).fraction / 2
	s.stop()

	large := newOffice(users, 1_000_000/b.divisor)
	s = b.serve(b.site(large.files))
	defer s.stop()
	first, last := large.pages(s.target, users/10, false), large.pages(s.target, users/100, true)
	b.row("The same from 1,000,000 records", half, first)
	b.row("Its last page", half, last)
	b.weigh("1,000,000 Cedar entities, after those searches", s, 1000, 15*time.Second)
}
