package api

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

func registerDiscovery(router gin.IRoutes, publicURL string) {
	publicURL = strings.TrimRight(publicURL, "/")
	describe := func(c *gin.Context) {
		base := publicURL
		if base == "" && c.Request.TLS != nil {
			base = "https://" + c.Request.Host
		} else if base == "" {
			base = "http://" + c.Request.Host
		}
		c.JSON(http.StatusOK, authzen.DefaultMetadata(base))
	}
	router.GET(authzen.DiscoveryPath, describe)
	if public, err := url.Parse(publicURL); err == nil && public.Path != "" {
		router.GET(authzen.DiscoveryPath+public.Path, describe)
	}
}
