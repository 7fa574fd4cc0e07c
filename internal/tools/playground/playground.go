// Package playground lets a visitor try a draft of the policy folder.
//
// A draft is a stranger's program, and Go can neither stop a goroutine nor
// survive one that runs out of stack or memory. So each draft is tried in a
// process of its own, which is handed a copy of the facts and nothing else.
package playground

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
)

// Config says what drafts are compared with.
type Config struct {
	// Live is the server's PDP, which is asked nothing, and Folder is its folder.
	Live   *pdp.PDP
	Folder fs.FS
	// Database is nil where drafts cannot have its facts.
	Database Database
	// LeftOut says why there is no Database.
	LeftOut string
	// Writable has the entity types that the server takes at run time.
	Writable []string
}

type playground struct {
	live     liveFolder
	facts    copier
	writable []string
	turns    *turns
}

// Register adds the routes. The router must let only signed-in callers through,
// and the program must call [Work] when its argument is [WorkerCommand].
func Register(router gin.IRoutes, config Config) {
	live := engine.Of(config.Live)
	p := &playground{
		live:     liveFolder{engine: live, folder: config.Folder},
		facts:    copier{keeper: live.Facts(), database: config.Database, leftOut: config.LeftOut},
		writable: config.Writable,
		turns:    newTurns(),
	}
	router.GET("/playground/files", handle(p.files))
	router.POST("/playground/try", handle(p.try))
	router.POST("/playground/download", handle(download))
}

func handle(handler func(*gin.Context) error) gin.HandlerFunc {
	return func(c *gin.Context) {
		c.Header("Cache-Control", "no-store")
		c.Header("X-Content-Type-Options", "nosniff")
		err := handler(c)
		if err == nil {
			return
		}
		if wait, ok := errors.AsType[busyError](err); ok {
			c.Header("Retry-After", strconv.Itoa(int(time.Duration(wait)/time.Second)+1))
			err = refusal(http.StatusTooManyRequests, "%v", wait)
		}
		shown := &authzen.Error{Status: http.StatusInternalServerError, Message: "the playground failed; the server's log says why"}
		errors.As(err, &shown)
		if err != error(shown) { //nolint:errorlint // Only a bare refusal has no cause to log.
			_ = c.Error(err)
		}
		c.JSON(shown.Status, gin.H{"error": shown.Message})
	}
}

func refusal(status int, format string, args ...any) error {
	return &authzen.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

func (p *playground) files(c *gin.Context) error {
	reply, err := p.live.reply()
	if err == nil {
		c.Data(http.StatusOK, jsonType, reply)
	}
	return err
}

const jsonType = "application/json; charset=utf-8"

func (p *playground) try(c *gin.Context) error {
	// On a demo, strangers share five names. No header counts, since anyone can send one.
	caller := c.RemoteIP() + " " + pep.CallerOf(c).ID
	if err := p.turns.admits(caller); err != nil {
		return err
	}
	// The body comes before the turn, which a slow sender would otherwise hold.
	d, err := readDraft(c)
	if err != nil {
		return err
	}
	_, live, err := p.live.policy()
	if err != nil {
		return err
	}
	done, err := p.turns.take(c.Request.Context(), caller)
	if err != nil {
		return err
	}
	reply, err := func() ([]byte, error) {
		defer done() // Before the reply is sent, for the same reason.
		ctx, cancel := context.WithTimeout(c.Request.Context(), timeLimit)
		defer cancel()
		copied, err := p.facts.copy(ctx)
		if err != nil {
			return nil, errors.Join(refusal(http.StatusServiceUnavailable, "the database does not answer"), err)
		}
		return runWorker(ctx, job{Draft: d, Live: live, Facts: copied, Writable: p.writable})
	}()
	if err == nil {
		c.Data(http.StatusOK, jsonType, reply)
	}
	return err
}
