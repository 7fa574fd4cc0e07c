package shadow

import (
	"context"
	"maps"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

const (
	// header marks a shadow's questions. Without it, a server that shadows itself,
	// or two that shadow each other, would pass one question round for ever.
	header = "Zentodo-Shadow"

	remoteCallsAtOnce = 16
)

type repeatedKey struct{}

// SpareRepeats keeps another shadow's questions from being asked again. It
// belongs only on routes that need the API key.
func SpareRepeats(c *gin.Context) {
	if len(c.Request.Header[header]) > 0 {
		c.Request = c.Request.WithContext(context.WithValue(c.Request.Context(), repeatedKey{}, true))
	}
}

// StartRemote asks a PDP behind HTTP until ctx ends.
func (s *Shadow) StartRemote(ctx context.Context, config authzen.ClientConfig) error {
	headers := map[string]string{header: "1"}
	maps.Copy(headers, config.Headers)
	config.Headers = headers
	client, err := authzen.NewClient(config)
	if err == nil {
		s.Start(ctx, client, remoteCallsAtOnce)
	}
	return err
}
