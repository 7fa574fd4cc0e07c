package sqlstore_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
)

const (
	killTest        = "TestRowsAndGrantsAgreeWhereverReplicasAreKilled"
	replicaVariable = "ZENTODO_TEST_REPLICA"
)

func TestRowsAndGrantsAgreeWhereverReplicasAreKilled(t *testing.T) {
	if order := os.Getenv(replicaVariable); order != "" {
		seed, url, _ := strings.Cut(order, " ")
		writeUntilKilled(t, must(strconv.ParseUint(seed, 10, 64)), url)
	}
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		follower := on(t, open(t, url))
		must(program(t, url).Exec(insert("ann"))) // The folder has her grant.
		var replicas sync.WaitGroup
		for replica := range uint64(2) {
			replicas.Go(func() {
				for life := range uint64(5) {
					runAndKill(t, 10*replica+life, url)
					_, _ = follower.views("ann") // It follows the log meanwhile.
				}
			})
		}
		replicas.Wait()
		must(follower.Write(t.Context(), grant("ann"))) // It waits for a commit that was already sent.

		rows := column(t, url, "SELECT id FROM members")
		slices.Sort(rows)
		for _, p := range []decider{follower, on(t, open(t, url))} {
			var granted []string
			for _, r := range must(p.ReadFacts(t.Context(), pdp.FactQuery{Relationships: &pdp.Selection{ResourceType: "doc"}})).Relationships {
				granted = append(granted, r.SubjectID)
			}
			slices.Sort(granted)
			if !slices.Equal(granted, rows) || len(rows) < 2 {
				t.Errorf("got the grants %q, want those of the rows %q, and several", granted, rows)
			}
		}
	})
}

// runAndKill lets a replica commit some transactions, and kills it within a later one.
func runAndKill(t *testing.T, seed uint64, url string) {
	replica := exec.Command(os.Args[0], "-test.run=^"+killTest+"$")
	replica.Env, replica.Stderr = append(os.Environ(), fmt.Sprint(replicaVariable, "=", seed, " ", url)), os.Stderr
	commits := bufio.NewScanner(must(replica.StdoutPipe()))
	must(0, replica.Start())
	random := rand.New(rand.NewPCG(seed, 0))
	for range 3 + random.IntN(10) {
		commits.Scan()
	}
	time.Sleep(time.Duration(random.IntN(5000)) * time.Microsecond)
	_ = replica.Process.Kill()
	if err := replica.Wait(); replica.ProcessState.Exited() {
		t.Errorf("replica %d: got the end %v, want a kill", seed, err)
	}
}

// writeUntilKilled adds and removes users whom the other replica changes too.
func writeUntilKilled(t *testing.T, seed uint64, url string) {
	p, pool, random := on(t, open(t, url)), program(t, url), rand.New(rand.NewPCG(seed, 1))
	for {
		user, tx := fmt.Sprint("user-", random.IntN(30)), must(pool.Begin())
		statement, change := insert(user)+" ON CONFLICT DO NOTHING", grant(user)
		if random.IntN(3) == 0 {
			statement, change = "DELETE FROM members WHERE id = '"+user+"'", revoke(user)
		}
		if must(must(tx.Exec(statement)).RowsAffected()) > 0 {
			must(p.WriteFactsTx(t.Context(), tx, change))
		}
		if random.IntN(3) == 0 {
			must(0, tx.Rollback())
		} else {
			must(0, tx.Commit())
			fmt.Println("committed")
		}
		time.Sleep(200 * time.Microsecond) // SQLite's lock has no queue.
	}
}
