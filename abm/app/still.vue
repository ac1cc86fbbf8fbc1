<template>
  <div><div ref="root"></div></div>
</template>

<script>
module.exports = {
  mounted() {
    this.draw = new Function(this.script)().drawStill(this.$refs.root);
    this.draw(JSON.parse(this.state));
  },
  watch: {
    state(text) {
      this.draw(JSON.parse(text));
    },
  },
};
</script>
